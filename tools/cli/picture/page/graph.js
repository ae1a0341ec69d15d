// Turns the records that page.c writes into nodes and links, and sorts the nodes into coloured groups.
const PALETTE = [
    "#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#4fb3bf", "#edc948", "#ff9da7", "#9c755f",
    "#a0cb5a"
];
const NO_COLOUR = "#aab0b8";

function readGraph(records) {
    const graph = {title: "", notes: [], nodes: [], links: []};
    const byId = new Map();
    const nodeOf = id => {
        if (!byId.has(id)) {
            byId.set(id, {id, roles: [], links: [], neighbours: new Set(), x: 0, y: 0});
            graph.nodes.push(byId.get(id));
        }
        return byId.get(id);
    };
    const pairs = list => new Map(list.flatMap((key, i) => (i % 2 ? [] : [[key, list[i + 1]]])));
    const readers = {
        title: text => (graph.title = text),
        note: text => graph.notes.push(text),
        role: (id, name) => nodeOf(id).roles.push(name),
        node: (id, caption, labels, properties) =>
            Object.assign(nodeOf(id), {caption, labels, properties: pairs(properties)}),
        link: (start, end, type, properties) =>
            graph.links.push({start: nodeOf(start), end: nodeOf(end), type, properties: pairs(properties)}),
    };
    for (const [kind, ...fields] of records) readers[kind](...fields);

    // Rows come in any order, and the same graph should look the same.
    graph.nodes.sort((a, b) => a.id - b.id);
    graph.links.sort((a, b) => a.start.id - b.start.id || a.end.id - b.end.id);
    for (const link of graph.links) {
        for (const [node, other] of [[link.start, link.end], [link.end, link.start]]) {
            node.links.push(link);
            if (node !== other) node.neighbours.add(other);
        }
    }
    for (const node of graph.nodes) {
        node.roles.sort();
        node.radius = Math.min(24, 7 + 1.2 * Math.sqrt(node.neighbours.size));
    }
    fanOut(graph.links);
    return graph;
}

// Gives the links between the same two nodes a lane each.
function fanOut(links) {
    const ends = link => `${Math.min(link.start.id, link.end.id)} ${Math.max(link.start.id, link.end.id)}`;
    for (const {members} of groupBy(links, ends)) {
        members.forEach((link, i) => {
            const side = link.start.id < link.end.id ? 1 : -1;
            const squeeze = Math.min(1, 6 / members.length);
            link.lane = squeeze * (link.start === link.end ? i : side * (i - (members.length - 1) / 2));
        });
    }
}

// The largest first.
function groupBy(items, nameOf) {
    const groups = new Map();
    for (const item of items) {
        const name = nameOf(item);
        if (!groups.has(name)) groups.set(name, {name, members: []});
        groups.get(name).members.push(item);
    }
    return [...groups.values()].sort(
        (a, b) => b.members.length - a.members.length || (a.name < b.name ? -1 : 1));
}

function groupNodes(nodes, colouring) {
    return groupBy(nodes, node => (colouring === "label" ? node.labels.join(":") : node.roles.join(", ")));
}

function colourNodes(nodes, colouring) {
    const groups = groupNodes(nodes, colouring);
    let taken = 0;
    for (const group of groups) {
        const isGrey = !group.name && groups.length > 1;
        group.colour = isGrey ?
            NO_COLOUR :
            PALETTE[taken++] ?? `hsl(${(taken * 137.5) % 360} 50% ${40 + (taken % 3) * 12}%)`;
        for (const node of group.members) node.colour = group.colour;
    }
    return groups;
}
