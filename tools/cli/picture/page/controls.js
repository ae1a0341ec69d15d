// The panel, the details and the pointer. Users' text reaches the document only as text nodes.
const view = {
    graph: null,
    scale: 1,
    x: 0,
    y: 0,
    width: 0,
    height: 0,
    curves: [],
    lit: null,
    captionKey: null
};
const attention = {
    element: null,
    isPinned: false,
    group: null,
    found: null
};
const byId = id => document.getElementById(id);
const amount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function make(tag, ...children) {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
}

function repaint() {
    const {element, group, found} = attention;
    const lit = group ?? (element?.links ? [element, ...element.links] : element ? [element] : found);
    view.lit = lit && new Set(lit.flatMap(each => (each.links ? [each] : [each, each.start, each.end])));
    repaint.frame ??= requestAnimationFrame(() => {
        repaint.frame = null;
        paint(byId("canvas"), view);
    });
}

function fit() {
    if (view.graph.nodes.length) {
        const box = boundsOf(view.graph.nodes, 50);
        view.scale = Math.min(2.2, (view.width - 30) / box.width, (view.height - 30) / box.height);
        view.x = view.width / 2 - (box.left + box.width / 2) * view.scale;
        view.y = view.height / 2 - (box.top + box.height / 2) * view.scale;
    }
    repaint();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
    factor = Math.max(0.001, Math.min(40, view.scale * factor)) / view.scale;
    Object.assign(
        view, {scale: view.scale * factor, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor});
    repaint();
}

function pan(dx, dy) {
    view.x += dx;
    view.y += dy;
    repaint();
}

function describe(element) {
    const lines = element.links ?
        [
            element.labels.map(label => `:${label}`).join(""),
            element.roles.length ? `role: ${element.roles.join(", ")}` : ""
        ] :
        [element.type && `:${element.type}`];
    const rows =
        [...element.properties].map(([key, value]) => make("tr", make("th", key), make("td", value)));
    return [
        make("b", element.links ? element.caption : `${element.start.caption} \u2192 ${element.end.caption}`),
        ...lines.filter(Boolean).map(line => make("p", line)),
        make("table", ...rows),
    ];
}

function showDetails(element, isPinned, x, y) {
    const details = byId("details");
    if (element !== attention.element) {
        attention.element = element;
        if (element) details.replaceChildren(...describe(element));
        repaint();
    }
    attention.isPinned = Boolean(element) && isPinned;
    details.hidden = !element;
    details.className = attention.isPinned ? "pinned" : "";
    details.style.left = details.style.top = 0;  // so that it is measured at its full width
    const [before, after] = [x - 24 - details.offsetWidth, x + 24];
    const hasRoomAfter = after + details.offsetWidth < view.width;
    const left =
        !hasRoomAfter || (x < view.width / 2 && before > 0) ? before : after;  // outwards, off the neighbours
    details.style.top = `${Math.max(4, Math.min(y + 12, view.height - details.offsetHeight - 4))}px`;
    details.style.left = `${Math.max(4, left)}px`;
}

function fillList(list, groups, nameless) {
    list.replaceChildren(...groups.map(({name, members, colour}) => {
        const item = make(
            "li", make("i"), make("span", name || nameless),
            make("small", members.length.toLocaleString("en")));
        item.firstChild.style.background = colour ?? "";
        item.onpointerenter = item.onpointerleave = event => {
            attention.group = event.type === "pointerenter" ? members : null;
            repaint();
        };
        return item;
    }));
}

function recolour() {
    const colouring = byId("colouring").value;
    fillList(
        byId("legend"), colourNodes(view.graph.nodes, colouring),
        colouring === "label" ? "no label" : "no known role");
    repaint();
}

function search() {
    const wanted = byId("search").value.toLowerCase();
    const has = node => [...node.properties.values()].some(text => text.toLowerCase().includes(wanted));
    attention.found = wanted ? view.graph.nodes.filter(has) : null;
    showDetails(null);
    repaint();
}

function setUpPanel({title, notes, nodes, links}) {
    document.title = byId("title").textContent = byId("title").title = title;
    byId("size").textContent = `${amount(nodes.length, "node")}, ${amount(links.length, "relationship")}`;
    byId("note").textContent =
        nodes.length ? notes.join(" ") : "The result holds no nodes, relationships or paths.";
    byId("note").hidden = !byId("note").textContent;
    const tellsApart = colouring => groupNodes(nodes, colouring).length > 1;
    byId("colouring").value = tellsApart("role") && !tellsApart("label") ? "role" : "label";
    byId("colouring").onchange = recolour;
    const keys = [...new Set(nodes.flatMap(node => [...node.properties.keys()]))].sort();
    for (const key of keys) byId("caption").append(make("option", key));
    byId("caption").onchange = () => {
        view.captionKey = keys[byId("caption").selectedIndex - 1] ?? null;
        repaint();
    };
    byId("search").oninput = search;
    fillList(byId("types"), groupBy(links.filter(link => link.type), link => link.type));
    recolour();
}

// One pointer drags a node or the whole drawing, and two pinch it.
function setUpPointer(canvas) {
    const pointers = new Map();
    let held = null, travel = 0;
    canvas.onpointerdown = ({pointerId, offsetX: x, offsetY: y}) => {
        canvas.setPointerCapture(pointerId);
        pointers.set(pointerId, {x, y});
        [held, travel] = [elementAt(view, x, y), 0];
    };
    canvas.onpointermove = ({pointerId, offsetX: x, offsetY: y}) => {
        const last = pointers.get(pointerId);
        if (!last) return attention.isPinned || showDetails(elementAt(view, x, y), false, x, y);
        const [dx, dy] = [x - last.x, y - last.y];
        const other = [...pointers.values()].find(each => each !== last);
        pointers.set(pointerId, {x, y});
        travel += Math.hypot(dx, dy);
        if (!attention.isPinned) showDetails(null);
        if (other)
            return zoom(
                Math.hypot(x - other.x, y - other.y) / Math.hypot(last.x - other.x, last.y - other.y) || 1,
                other.x, other.y);
        if (!held?.links) return pan(dx, dy);
        Object.assign(held, {x: held.x + dx / view.scale, y: held.y + dy / view.scale});
        repaint();
    };
    canvas.onpointerup = canvas.onpointercancel = ({pointerId, offsetX: x, offsetY: y}) => {
        pointers.delete(pointerId);
        if (travel < 4) showDetails(held, true, x, y);
    };
    canvas.onpointerleave = () => attention.isPinned || showDetails(null);
    canvas.onwheel = event => {
        event.preventDefault();
        zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
    };
}

function setUpKeys(canvas) {
    const actions = {
        "+": () => zoom(1.4),
        "-": () => zoom(1 / 1.4),
        0: fit,
        Escape: () => showDetails(null),
        ArrowLeft: () => pan(60, 0),
        ArrowRight: () => pan(-60, 0),
        ArrowUp: () => pan(0, 60),
        ArrowDown: () => pan(0, -60),
    };
    canvas.onkeydown = event => actions[event.key]?.();
    [byId("zoom-in").onclick, byId("zoom-out").onclick, byId("fit").onclick] =
        [actions["+"], actions["-"], fit];
}

addEventListener("DOMContentLoaded", () => {
    const canvas = byId("canvas");
    const measure = () => Object.assign(view, {width: canvas.clientWidth, height: canvas.clientHeight});
    view.graph = readGraph(JSON.parse(byId("records").textContent));
    setUpPanel(view.graph);
    measure();
    layOut(view.graph.nodes, view.width / view.height || 1.5);
    fit();
    setUpPointer(canvas);
    setUpKeys(canvas);
    addEventListener("resize", () => {
        measure();
        fit();
    });
    matchMedia("(prefers-color-scheme: dark)").onchange = repaint;
});
