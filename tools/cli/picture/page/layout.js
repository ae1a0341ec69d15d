// Places the nodes: each connected part by its distances and then by forces, and the parts side by side.
const LINK_LENGTH = 80;

function layOut(nodes, aspect) {
    const parts = [];
    const placed = new Set();
    for (const node of nodes) {
        if (placed.has(node)) continue;
        const part = [...hopsFrom(node).keys()];
        part.forEach(member => placed.add(member));
        scaleByDistances(part);
        relax(part);
        turnFlat(part);
        parts.push(part);
    }
    pack(parts, aspect);
}

function hopsFrom(source) {
    const hops = new Map([[source, 0]]);
    for (const [node, count] of hops) {
        for (const next of node.neighbours)
            if (!hops.has(next)) hops.set(next, count + 1);
    }
    return hops;
}

const sum = numbers => numbers.reduce((total, each) => total + each, 0);
const dot = (a, b) => a.reduce((total, each, i) => total + each * b[i], 0);

// Pivot MDS: the two main axes of the hops to a few far-apart nodes. Forces alone leave rings and grids
// tangled.
function scaleByDistances(part) {
    let nearest = part.map(() => Infinity);
    let rows = [];
    for (let pivot = 0; rows.length < Math.min(part.length, 30);
         pivot = nearest.indexOf(Math.max(...nearest))) {
        const hops = hopsFrom(part[pivot]);
        nearest = part.map((node, i) => Math.min(nearest[i], hops.get(node)));
        rows.push(part.map(node => hops.get(node) ** 2));
    }
    rows = rows.map(row => [row, sum(row) / row.length]).map(([row, mean]) => row.map(each => each - mean));
    const means = part.map((_, i) => sum(rows.map(row => row[i])) / rows.length);
    rows = rows.map(row => row.map((each, i) => each - means[i]));

    const axes = [];
    for (const name of ["x", "y"]) {
        let axis = part.map((_, i) => Math.sin((i + 1) ** 2 * (axes.length + 1)));
        let strength = 0;
        for (let round = 0; round < 30; round++) {
            const weights = rows.map(row => dot(row, axis));
            axis = part.map((_, i) => rows.reduce((total, row, k) => total + row[i] * weights[k], 0));
            for (const other of axes) {
                const shared = dot(axis, other);
                axis = axis.map((each, i) => each - shared * other[i]);
            }
            strength = Math.sqrt(dot(axis, axis)) || 1;
            axis = axis.map(each => each / strength);
        }
        axes.push(axis);
        part.forEach((node, i) => (node[name] = axis[i] * strength ** 0.25));
    }
    const lengths = part.flatMap(a => [...a.neighbours].map(b => Math.hypot(a.x - b.x, a.y - b.y)));
    const scale = (LINK_LENGTH * lengths.length) / sum(lengths) || 0;
    part.forEach((node, i) => {  // nodes with the same distances must not start in one spot
        node.x = node.x * scale + 20 * Math.sin(i * i);
        node.y = node.y * scale + 20 * Math.cos(i * i * 1.7);
    });
}

// Links pull, less so between busy nodes, and all nodes push each other away.
function relax(part) {
    const count = part.length;
    const index = new Map(part.map((node, i) => [node, i]));
    const [x, y, radius] = ["x", "y", "radius"].map(name => Float64Array.from(part, node => node[name]));
    const [vx, vy] = [new Float64Array(count), new Float64Array(count)];
    const springs = part.flatMap((a, i) => [...a.neighbours].filter(b => index.get(b) > i).map(b => {
        const [m, n] = [a.neighbours.size, b.neighbours.size];
        return {
            i,
            k: index.get(b),
            stiffness: 1 / Math.min(m, n),
            share: n / (m + n),
            length: LINK_LENGTH - 20 + a.radius + b.radius
        };
    }));
    const rounds = count > 500 ? 120 : 300;
    for (let round = 0; round < rounds; round++) {
        const heat = 0.01 ** (round / rounds);
        for (const {i, k, stiffness, share, length} of springs) {
            const dx = x[k] + vx[k] - x[i] - vx[i], dy = y[k] + vy[k] - y[i] - vy[i];
            const pull = (1 - length / (Math.hypot(dx, dy) || 1)) * stiffness * heat;
            vx[i] += dx * pull * share, vy[i] += dy * pull * share;
            vx[k] -= dx * pull * (1 - share), vy[k] -= dy * pull * (1 - share);
        }
        repel(x, y, vx, vy, radius, 150 * heat);
        for (let i = 0; i < count; i++) {
            x[i] += vx[i] *= 0.6;
            y[i] += vy[i] *= 0.6;
        }
    }
    part.forEach((node, i) => Object.assign(node, {x: x[i], y: y[i]}));
}

function repel(x, y, vx, vy, radius, charge) {
    const reach = (12 * LINK_LENGTH) ** 2;
    for (let i = 0; i < x.length; i++) {
        for (let k = 0; k < i; k++) {
            const dx = x[i] - x[k], dy = y[i] - y[k], squared = dx * dx + dy * dy + 1;
            if (squared > reach) continue;
            const room = radius[i] + radius[k] + 8;
            const push = charge / Math.max(squared, 200) +
                (squared < room * room ? (room / Math.sqrt(squared) - 1) / 3 : 0);
            vx[i] += dx * push, vy[i] += dy * push;
            vx[k] -= dx * push, vy[k] -= dy * push;
        }
    }
}

// Lays the longest axis level, as screens are wide.
function turnFlat(part) {
    const centred = name => [sum(part.map(node => node[name])) / part.length].flatMap(
        mean => part.map(node => node[name] - mean));
    const [x, y] = [centred("x"), centred("y")];
    const angle = Math.atan2(2 * dot(x, y), dot(x, x) - dot(y, y)) / 2;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    part.forEach((node, i) => Object.assign(node, {x: x[i] * cos + y[i] * sin, y: y[i] * cos - x[i] * sin}));
}

function boundsOf(nodes, margin) {
    const [xs, ys] = [nodes.map(node => node.x), nodes.map(node => node.y)];
    const [left, top] = [Math.min(...xs) - margin, Math.min(...ys) - margin];
    return {left, top, width: Math.max(...xs) + margin - left, height: Math.max(...ys) + margin - top};
}

// The tallest first, in shelves. Small parts are stacked where a shelf is tall.
function pack(parts, aspect) {
    const boxes = parts.map(part => ({part, ...boundsOf(part, 40)})).sort((a, b) => b.height - a.height);
    const widest = Math.sqrt(aspect * sum(boxes.map(box => box.width * box.height)));
    let x = 0, y = 0, stackWidth = 0, shelfTop = 0, shelfEnd = 0;
    for (const box of boxes) {
        if (y + box.height > shelfEnd) {
            [x, y, stackWidth] = [x + stackWidth, shelfTop, 0];
            if (!shelfEnd || x + box.width / 2 > widest)
                [x, y, shelfTop, shelfEnd] = [0, shelfEnd, shelfEnd, shelfEnd + box.height];
        }
        for (const node of box.part) Object.assign(node, {x: node.x + x - box.left, y: node.y + y - box.top});
        y += box.height;
        stackWidth = Math.max(stackWidth, box.width);
    }
}
