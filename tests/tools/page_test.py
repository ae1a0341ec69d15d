"""The HTML picture, in a browser."""

import json
import math
import sys
import unittest

from browser import CHROMIUM, Browser
from program import ProgramTest

SKIPPED = 77
GRAPH = """CREATE (a:Person {id: 1, name: 'Ada', big: 9007199254740993})-[:KNOWS {since: 1833}]->(:Person {id: 2}),
                  (a)-[:WROTE]->(:Paper {id: 3})"""


class Page(ProgramTest):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def tearDown(self):
        errors = [event for event in self.browser.seen("Log.entryAdded") if event["entry"]["level"] == "error"]
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown") + errors, [])
        requests = [event["request"]["url"] for event in self.browser.seen("Network.requestWillBeSent")]
        self.assertEqual(requests, [(self.folder / "x.html").as_uri()])

    def show(self, *arguments):
        """Returns the program's messages."""
        code, _, err = self.attempt(*arguments, "--output=x.html")
        self.assertEqual(code, 0, err)
        self.browser.open(self.folder / "x.html")
        return err

    def show_people(self):
        self.show("query", "db", "--create", f"{GRAPH}; MATCH (a)-[r]->(b) RETURN a, r, b")

    def text(self, name):
        return self.browser.value(f"byId('{name}').hidden ? '' : byId('{name}').innerText")

    def spot(self, index):
        return self.browser.value(f"""{{ const box = canvas.getBoundingClientRect();
            const spot = spotOf(view, view.graph.nodes[{index}]); return [spot.x + box.left, spot.y + box.top]; }}""")

    def colour_at(self, x, y):
        return self.browser.value(f"""{{ const box = canvas.getBoundingClientRect();
            const pixel = canvas.getContext('2d').getImageData({x} - box.left, {y} - box.top, 1, 1).data;
            return `rgb(${{pixel.slice(0, 3).join(', ')}})`; }}""")

    def legend(self):
        return self.browser.value("""Object.fromEntries([...byId('legend').children].map(
            item => [item.innerText.replace('\\n', ': '), item.firstChild.style.backgroundColor]))""")

    def colour_by(self, colouring):
        self.browser.value(f"(byId('colouring').value = '{colouring}', byId('colouring').onchange())")

    def test_nodes_have_the_colours_of_the_legend(self):
        self.show_people()
        self.assertEqual(self.text("size"), "3 nodes, 2 relationships")
        for colouring, entries in ("label", ["Person: 2", "Person: 2", "Paper: 1"]), ("role", ["a: 1", "b: 2", "b: 2"]):
            self.colour_by(colouring)
            legend = self.legend()
            self.assertEqual(len(set(legend.values())), 2)
            self.assertEqual([self.colour_at(*self.spot(i)) for i in range(3)], [legend[entry] for entry in entries])

    def test_properties_show_on_hover_and_stay_on_a_click(self):
        self.show_people()
        ada, friend = self.spot(0), self.spot(1)
        self.browser.mouse("Moved", *ada)
        self.assertRegex(self.text("details"), r"^Ada\s+:Person\s+role: a\s+big\s+9007199254740993\s+id\s+1\s+name")
        self.browser.mouse("Moved", (ada[0] + friend[0]) / 2, (ada[1] + friend[1]) / 2)
        self.assertRegex(self.text("details"), r"^Ada → 2\s+:KNOWS\s+since\s+1833$")
        self.browser.mouse("Moved", 300, 100)
        self.assertEqual(self.text("details"), "")
        self.browser.drag(ada, ada)
        self.browser.mouse("Moved", 300, 100)
        self.assertIn("Ada", self.text("details"))

    def test_zoom_and_pan(self):
        self.show_people()
        ada, friend = self.spot(0), self.spot(1)
        self.browser.drag((300, 100), (340, 130))
        moved = self.spot(0)
        self.assertLess(math.dist(moved, (ada[0] + 40, ada[1] + 30)), 1)
        self.assertEqual(self.colour_at(*moved), self.legend()["Person: 2"])
        self.browser.mouse("Wheel", *moved, deltaX=0, deltaY=-200)
        self.wait_until(lambda: math.dist(self.spot(0), self.spot(1)) > 1.3 * math.dist(ada, friend))
        self.assertLess(math.dist(self.spot(0), moved), 2)
        self.browser.value("byId('fit').click()")
        self.assertEqual(self.spot(0), ada)

    def test_a_match_is_coloured_by_role(self):
        self.write("kite.txt", "1 2\n2 3\n3 1\n3 4\n")
        self.show("match", "kite.txt", "(a)--(b)--(c)--(a), (c)--(tail)")
        self.assertCountEqual(self.legend(), ["a, b: 2", "c: 1", "tail: 1"])

    def test_nodes_that_share_an_id_do_not_share_their_roles(self):
        self.output("query", "db", "--create", "CREATE ({id: 1})-[:T]->({id: 1})-[:T]->({id: '1'})")
        self.show("match", "db", "(a)-->(b)-->(c)")
        self.assertCountEqual(self.legend(), ["no known role: 2", "c: 1"])

    def test_text_stays_text(self):
        odd = '</script><img src=x onerror=alert(1)><!--<script>"\\&amp;\u2028'
        name = "</script><i>"
        query = f"CREATE (n:`{name}` {{name: $odd, `{name}`: 1, `__proto__`: $long}}) RETURN n AS `{name}`"
        self.show("query", "db", "--create", query, f"--param=odd={json.dumps(odd)}", f"--param=long='{'漢' * 999}'")
        self.browser.mouse("Moved", *self.spot(0))
        texts = self.browser.value("[...details.querySelectorAll('b, p, th, td')].map(each => each.textContent)")
        cut = "漢" * 133 + "…"
        self.assertEqual(texts, [odd, f":{name}", f"role: {name}", name, "1", "__proto__", cut, "name", odd])
        self.assertEqual(self.browser.value("[document.title, document.images.length]"), [query, 0])

    def test_the_cap_is_told_and_ends_the_query(self):
        self.write("line.txt", "".join(f"{i} {i + 1}\n" for i in range(2000)))
        self.write("dense.txt", "".join(f"{i % 50} {i % 49}\n" for i in range(20001)))
        endless = "UNWIND range(1, 1000000000000000) AS n RETURN n"
        for arguments, size in [
            (["query", "line.txt", f"MATCH (n) RETURN n UNION ALL {endless}"], "2,000 nodes, 0 rel"),
            (["match", "line.txt", "()-->()"], "2,000 nodes, 1,99"),
            (["query", "dense.txt", "MATCH ()-[r]->() RETURN r"], "50 nodes, 20,000 rel"),
        ]:
            self.assertIn("at most 2000 nodes and 20000 relationships", self.show(*arguments))
            self.assertIn("Only part", self.text("note"))
            self.assertIn(size, self.text("size"))

    def test_a_ring_at_the_cap_is_whole_and_untangled(self):
        self.assertEqual(self.show("match", "ring.txt", "()-->()"), "")
        self.assertEqual((self.text("note"), self.text("size")), ("", "2,000 nodes, 2,000 relationships"))
        spots = self.browser.value("view.graph.nodes.map(node => [node.x, node.y])")
        centre = [sum(axis) / len(spots) for axis in zip(*spots)]
        radii = [math.dist(spot, centre) for spot in spots]
        self.assertGreater(min(radii), max(radii) / 2)

    def test_an_empty_picture_says_so(self):
        self.assertIn("nothing to draw", self.show("query", "ring.txt", "RETURN 1"))
        self.assertIn("no nodes", self.text("note"))


if __name__ == "__main__":
    if not CHROMIUM:
        print("Skipped: chromium is not on PATH.")
        sys.exit(SKIPPED)
    unittest.main()
