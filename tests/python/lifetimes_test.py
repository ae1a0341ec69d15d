"""No order of closing, collecting, forking and exiting may crash, or keep a lock or a file."""

import gc
import os
import random
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import starmatch
from scratch import ENDLESS_COUNT, RING_SIZE, ScratchTest

QUERIES = ["MATCH p = (a)-[r]->(b) RETURN p, a, r", "UNWIND range(1, 100000) AS i RETURN i", "RETURN 1 / 0",
           "UNWIND range(1, 3) AS i CREATE p = (n:New {i: i})-[:T]->() RETURN p", "MATCH (n:New) DETACH DELETE n",
           "BEGIN", "COMMIT", "ROLLBACK"]


def act_at_random(seed, connections, results):
    """Returns how many actions succeeded."""
    rng = random.Random(seed)

    def put(places, item):
        places[rng.randrange(len(places))] = item

    def leave_in_a_cycle(item):
        cycle = [item]
        cycle.append(cycle)

    def renew(db, _):
        try:
            put(connections, db.beside())
        except starmatch.Error:
            put(connections, starmatch.connect("ring.db", lock_wait=0))

    actions = [renew, renew, lambda db, _: db.close(), lambda db, _: db.interrupt(), lambda _, result: result.close(),
               lambda db, _: leave_in_a_cycle(db.beside().execute(QUERIES[1])), lambda *_: gc.collect(0),
               lambda db, _: leave_in_a_cycle(db.execute(QUERIES[0])), lambda db, _: db.info(),
               *[lambda db, _: put(results, db.execute(rng.choice(QUERIES)))] * 6,
               *[lambda _, result: list(islice(result, rng.choice([1, 50])))] * 6]
    successes = 0
    for _ in range(400):
        try:
            rng.choice(actions)(rng.choice(connections), rng.choice(results))
            successes += 1
        except starmatch.Error:
            pass
    return successes


class LifetimesTest(ScratchTest):
    def test_any_order_on_any_thread(self):
        starmatch.load("ring.db", "ring.txt")
        for seed, threads in enumerate([1, 1, 3, 3], int(os.environ.get("SEED", 0))):
            connections = [starmatch.connect("ring.db", lock_wait=0)] * 4
            results = [connections[0].execute(QUERIES[0])] * 4
            with ThreadPoolExecutor(threads) as pool:
                calls = [pool.submit(act_at_random, 10 * seed + i, connections, results) for i in range(threads)]
            self.assertGreater(min(call.result() for call in calls), 50)
            connections.clear()
            results.clear()
            gc.collect()
            with starmatch.connect("ring.db", lock_wait=0) as db:  # writing shows that no lock is left
                db.execute("MATCH (n {id: 0}) SET n.seed = $seed", seed=seed)
                db.check()

    def test_a_result_keeps_its_connection(self):
        result = starmatch.connect("ring.txt").execute("MATCH (n) RETURN n")
        gc.collect()
        self.assertEqual(len(result.all()), RING_SIZE)

    def test_closing_ends_the_results(self):
        result = self.db.execute("UNWIND [1, 2] AS i RETURN i")
        self.db.close()
        self.db.close()
        self.assertRaisesRegex(starmatch.UsageError, "closed", result.all)

    def test_no_object_leaks(self):
        self.db.execute("CREATE (:Label {key: ['text']})-[:TYPE {key: 1000}]->()")

        def references_after(runs):
            for _ in range(runs):
                self.db.execute("MATCH p = ()-->() RETURN p, {key: $x}", x=["text"]).all()
                self.assertRaises(starmatch.QueryError, self.db.execute, "RETURN 1 / 0")
                self.db.beside().info()
            gc.collect()
            return len(gc.get_objects()) + sys.getrefcount(starmatch.Node) + sys.getrefcount(self.db._handle)

        self.assertLess(-references_after(5) + references_after(100), 50)

    def test_exit_with_everything_open(self):
        before = sorted(os.listdir())
        self.run_alone(f"""
            import contextlib, starmatch, threading, time
            db = starmatch.connect("ring.txt")
            db.execute("BEGIN")
            result = db.execute("MATCH (a), (b) RETURN a, b")

            def run(other):
                with contextlib.suppress(starmatch.Error):
                    other.execute({ENDLESS_COUNT!r})

            threading.Thread(target=run, args=[db.beside()], daemon=True).start()
            time.sleep(0.2)
            """)
        self.assertEqual(sorted(os.listdir()), before)

    def test_fork(self):
        output = self.run_alone("""
            import os, starmatch, sys, warnings
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
            db = starmatch.connect("ring.txt")
            result = db.execute("MATCH (n) RETURN n.id")
            if not os.fork():
                try:
                    next(result)
                except starmatch.UsageError as error:
                    print(error.message)
                del result
                db.close()
                own = starmatch.connect("ring.txt")
                own.execute("MATCH (n) SET n.k = 1")
                own.optimize()
                print(own.info().nodes)
                sys.exit()
            print(os.wait()[1], len(result.all()), db.info().nodes)
            """)
        self.assertEqual(output.splitlines(),
                         ["the connection belongs to the parent process", f"{RING_SIZE}", f"0 {RING_SIZE} {RING_SIZE}"])

    def test_a_forked_child_does_not_keep_the_lock(self):
        output = self.run_alone("""
            import os, starmatch, warnings
            warnings.simplefilter("ignore", DeprecationWarning)
            db = starmatch.connect("held.db", create=True)
            db.execute("CREATE ()")
            waiting, ending = os.pipe()
            if not os.fork():
                os.close(ending)
                os.read(waiting, 1)
                os._exit(0)
            db.close()
            print(starmatch.connect("held.db", lock_wait=0).info().nodes)
            """)
        self.assertEqual(output, "1\n")


if __name__ == "__main__":
    unittest.main()
