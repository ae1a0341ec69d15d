// Draws the graph on the canvas, and finds what lies under a point. All sizes here are in screen pixels.
// A view has the graph, its `scale` and offset `x`, `y`, its `width` and `height`, and what is `lit`.
const MOST_DETAILED_LINKS = 1500;  // in sight; with more, arrowheads would be noise
const MOST_NAMED_LINKS = 60;

const spotOf = (view, node) => ({x: node.x * view.scale + view.x, y: node.y * view.scale + view.y});
const zoomOf = view => (view.scale < 1 ? view.scale ** 0.8 : view.scale ** 0.4);
const radiusOf = (view, node) => Math.max(1.5, node.radius * zoomOf(view));

// A cubic curve from rim to rim: straight, bent into its lane, or a loop.
function curveOf(view, link) {
    const [a, b] = [spotOf(view, link.start), spotOf(view, link.end)];
    let c, d;
    if (link.start === link.end) {
        const reach = radiusOf(view, link.start) + (26 + 14 * link.lane) * zoomOf(view);
        [c, d] = [-1, 1].map(side => ({x: a.x + side * reach * 0.8, y: a.y - reach * 1.3}));
    } else {
        const [dx, dy] = [b.x - a.x, b.y - a.y];
        const bend = (link.lane * 20 * zoomOf(view)) / (Math.hypot(dx, dy) || 1);
        [c, d] = [1 / 3, 2 / 3].map(t => ({x: a.x + dx * t - dy * bend, y: a.y + dy * t + dx * bend}));
    }
    const rim = (from, to, radius) => {
        const t = Math.min(0.99, radius / Math.hypot(to.x - from.x, to.y - from.y));
        return {x: from.x + (to.x - from.x) * t, y: from.y + (to.y - from.y) * t};
    };
    return [rim(a, c, radiusOf(view, link.start)), c, d, rim(b, d, radiusOf(view, link.end) + 1)];
}

function pointOn([a, c, d, b], t) {
    const mix = name =>
        (1 - t) ** 3 * a[name] + 3 * t * (1 - t) * ((1 - t) * c[name] + t * d[name]) + t ** 3 * b[name];
    return {x: mix("x"), y: mix("y")};
}

function touches(points, left, top, right, bottom) {
    return points.some(p => p.x >= left) && points.some(p => p.x <= right) && points.some(p => p.y >= top) &&
        points.some(p => p.y <= bottom);
}

function elementAt(view, x, y) {
    let best = null, least = 4;
    const consider = (element, gap) => gap < least && ([best, least] = [element, gap]);
    for (const node of view.graph.nodes) {
        const spot = spotOf(view, node);
        consider(node, Math.hypot(spot.x - x, spot.y - y) - radiusOf(view, node));
    }
    if (best) return best;
    for (const {link, curve} of view.curves) {
        if (!touches(curve, x - 4, y - 4, x + 4, y + 4)) continue;
        for (let step = 1, p = curve[0], q; step <= 8; step++, p = q) {
            q = pointOn(curve, step / 8);
            const [dx, dy] = [q.x - p.x, q.y - p.y];
            const t = Math.max(0, Math.min(1, ((x - p.x) * dx + (y - p.y) * dy) / (dx * dx + dy * dy)));
            consider(link, Math.hypot(p.x + t * dx - x, p.y + t * dy - y));
        }
    }
    return best;
}

function paintLinks(pen, view, curves, colour, opacity) {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.globalAlpha = opacity * Math.max(0.15, Math.min(0.85, 2.2 / curves.length ** 0.28));
    pen.lineWidth = curves.length > MOST_NAMED_LINKS ? 1 : 1.4;
    const head = curves.length > MOST_DETAILED_LINKS ? 0 : 8 * zoomOf(view);
    for (const {link, curve: [a, c, d, b]} of curves) {
        pen.beginPath();
        pen.moveTo(a.x, a.y);
        if (link.lane || link.start === link.end)
            pen.bezierCurveTo(c.x, c.y, d.x, d.y, b.x, b.y);
        else
            pen.lineTo(b.x, b.y);
        pen.stroke();
        if (head < 2.5) continue;
        const angle = Math.atan2(b.y - d.y, b.x - d.x);
        pen.beginPath();
        pen.moveTo(b.x, b.y);
        for (const wing of [angle - 0.38, angle + 0.38])
            pen.lineTo(b.x - head * Math.cos(wing), b.y - head * Math.sin(wing));
        pen.fill();
    }
}

function paintNodes(pen, view, nodes, rim, opacity) {
    pen.globalAlpha = opacity;
    pen.strokeStyle = rim;
    for (const node of nodes) {
        const {x, y} = spotOf(view, node);
        pen.beginPath();
        pen.arc(x, y, radiusOf(view, node), 0, 2 * Math.PI);
        pen.fillStyle = node.colour;
        pen.lineWidth = Math.min(1.5, radiusOf(view, node) / 5);
        pen.fill();
        pen.stroke();
    }
}

// Gives a function that writes a text unless it would cover an earlier one.
function sparseWriter(pen, halo) {
    const boxes = [];
    Object.assign(pen, {
        globalAlpha: 1,
        textAlign: "center",
        textBaseline: "middle",
        lineJoin: "round",
        lineWidth: 3,
        strokeStyle: halo
    });
    return (text, x, y, angle = 0) => {
        const letters = [...text];
        if (letters.length > 28) text = letters.slice(0, 27).join("") + "\u2026";
        const half = pen.measureText(text).width / 2;
        const [dx, dy] = [Math.abs(half * Math.cos(angle)) + 3, Math.abs(half * Math.sin(angle)) + 6];
        if (boxes.some(box => Math.abs(box.x - x) < box.dx + dx && Math.abs(box.y - y) < box.dy + dy)) return;
        boxes.push({x, y, dx, dy});
        pen.save();
        pen.translate(x, y);
        pen.rotate(angle);
        pen.strokeText(text, 0, 0);
        pen.fillText(text, 0, 0);
        pen.restore();
    };
}

// In a crowd, only the busiest nodes get a caption.
function paintTexts(pen, view, nodes, curves, theme) {
    const write = sparseWriter(pen, theme("paper"));
    Object.assign(pen, {font: "12px system-ui, sans-serif", fillStyle: theme("ink")});
    const busiest = [...nodes].sort((a, b) => b.neighbours.size - a.neighbours.size);
    for (const node of busiest.slice(0, nodes.length > 250 ? 30 : 250)) {
        const {x, y} = spotOf(view, node);
        const text = view.captionKey === null ? node.caption : node.properties.get(view.captionKey);
        if (text) write(text, x, y + radiusOf(view, node) + 9);
    }
    if (curves.length > MOST_NAMED_LINKS) return;
    Object.assign(pen, {font: "10px system-ui, sans-serif", fillStyle: theme("faint")});
    for (const {link, curve} of curves) {
        const [a, , , b] = curve, {x, y} = pointOn(curve, 0.5);
        const fits = link.start === link.end ||
            pen.measureText(link.type).width + 24 < Math.hypot(b.x - a.x, b.y - a.y);
        if (fits && link.type && link.type !== "EDGE")
            write(link.type, x, y, Math.atan((b.y - a.y) / (b.x - a.x)) || 0);
    }
}

function paint(canvas, view) {
    [canvas.width, canvas.height] =
        [view.width, view.height].map(size => Math.round(size * devicePixelRatio));
    const pen = canvas.getContext("2d");
    const style = getComputedStyle(canvas), theme = name => style.getPropertyValue(`--${name}`);
    const isInSight = points => touches(points, -30, -30, view.width + 30, view.height + 30);
    pen.scale(devicePixelRatio, devicePixelRatio);
    view.curves = view.graph.links.map(link => ({link, curve: curveOf(view, link)}))
                      .filter(({curve}) => isInSight(curve));
    let [nodes, curves] = [view.graph.nodes.filter(node => isInSight([spotOf(view, node)])), view.curves];
    paintLinks(pen, view, curves, theme("link"), view.lit ? 0.3 : 1);
    paintNodes(pen, view, nodes, theme("paper"), view.lit ? 0.25 : 1);
    if (view.lit) {
        [nodes, curves] =
            [nodes.filter(node => view.lit.has(node)), curves.filter(({link}) => view.lit.has(link))];
        paintLinks(pen, view, curves, theme("accent"), 1);
        paintNodes(pen, view, nodes, theme("ink"), 1);
    }
    paintTexts(pen, view, nodes, curves, theme);
}
