"""The benchmark's graphs and queries."""
from dataclasses import dataclass, replace


@dataclass
class Graph:
    kind: str
    size: int
    memory_mib: int | None = None  # with a limit, it is also read with direct I/O


@dataclass
class Workload:
    group: str
    name: str
    graph: str
    cypher: str  # as a user would type it, and as starmatch runs it
    tuned_cypher: str  # for Ladybug; this and the SQL break symmetries, and search in place of listing walks
    sql: str
    floor: str  # the kernel of tools/bench/floor, if there is one


GRAPHS = {
    "social-100k": Graph("social", 100_000),
    "social-300k": Graph("social", 300_000),
    "social-1m": Graph("social", 1_000_000),
    "social-3m": Graph("social", 3_000_000),
    "social-10m": Graph("social", 10_000_000),
    "social-20m": Graph("social", 20_000_000, 256),
    "social-100m": Graph("social", 100_000_000, 2048),
    "bank-1m": Graph("bank", 1_000_000),
    "forum-10k": Graph("forum", 10_000),
}
WORKLOADS: list[Workload] = []


def add(group: str, name: str, graphs: str, cypher: str, tuned_cypher: str, sql: str, floor: str = "") -> None:
    WORKLOADS.extend(Workload(group, name, graph, cypher, tuned_cypher, sql, floor) for graph in graphs.split())


# Fixed patterns. For the peers, `up` holds each edge once, from its end of lower degree; `sym` both ways.
add("motif", "triangle", "social-1m",
    "MATCH (a)-[:knows]-(b)-[:knows]-(c)-[:knows]-(a) RETURN count(*)",
    "MATCH (a)-[:up]->(b)-[:up]->(c), (a)-[:up]->(c) RETURN 6 * count(*)",
    "SELECT 6 * count(*) FROM up x, up y, up z WHERE x.b = y.a AND z.a = x.a AND z.b = y.b", "triangle")
add("motif", "cycle3-directed", "social-1m",
    "MATCH (a)-[:knows]->(b)-[:knows]->(c)-[:knows]->(a) RETURN count(*)",
    "MATCH (a)-[:knows]->(b)-[:knows]->(c)-[:knows]->(a) RETURN count(*)",
    "SELECT count(*) FROM knows x, knows y, knows z WHERE x.b = y.a AND y.b = z.a AND z.b = x.a")
add("motif", "clique4", "social-100k social-1m",
    """MATCH (a)-[:knows]-(b)-[:knows]-(c)-[:knows]-(d)-[:knows]-(a), (a)-[:knows]-(c), (b)-[:knows]-(d)
       RETURN count(*)""",
    """MATCH (a)-[:up]->(b)-[:up]->(c)-[:up]->(d), (a)-[:up]->(c), (a)-[:up]->(d), (b)-[:up]->(d)
       RETURN 24 * count(*)""",
    """WITH t AS MATERIALIZED (SELECT x.a, x.b, y.b c FROM up x, up y, up z WHERE x.b = y.a AND z.a = x.a AND z.b = y.b)
       SELECT 24 * count(*) FROM (SELECT t.c a, u.c b FROM t, t u WHERE t.a = u.a AND t.b = u.b AND t.c <> u.c OFFSET 0)
       JOIN up USING (a, b)""", "clique4")
add("motif", "diamond", "social-100k social-1m",
    "MATCH (a)-[:knows]-(b)-[:knows]-(d)-[:knows]-(c)-[:knows]-(a), (b)-[:knows]-(c) RETURN count(*)",
    """MATCH (b)-[:up]->(c), (b)-[:sym]->(a), (c)-[:sym]->(a) WITH b.id AS x, c.id AS y, count(*) AS n
       RETURN 2 * sum(n * (n - 1))""",
    """WITH t AS MATERIALIZED (SELECT x.a, x.b, y.b c FROM up x, up y, up z WHERE x.b = y.a AND z.a = x.a AND z.b = y.b)
       SELECT 2 * sum(n * (n - 1)) FROM (SELECT count(*) n FROM
       (SELECT a, b FROM t UNION ALL SELECT a, c FROM t UNION ALL SELECT b, c FROM t) GROUP BY a, b)""", "diamond")
add("motif", "cycle4", "social-100k",
    "MATCH (a)-[:knows]-(b)-[:knows]-(c)-[:knows]-(d)-[:knows]-(a) RETURN count(*)",
    """MATCH (a)-[:sym]->(b)-[:sym]->(c) WHERE a.id < b.id AND a.id < c.id WITH a.id AS x, c.id AS y, count(*) AS n
       RETURN 4 * sum(n * (n - 1))""",
    """SELECT 4 * sum(n * (n - 1)) FROM (SELECT count(*) n FROM sym x, sym y WHERE x.b = y.a AND x.a < x.b AND x.a < y.b
       GROUP BY x.a, y.b)""", "cycle4")
RECOMMEND = """MATCH (u1:Person)-[:knows]->(u2:Person)-[:knows]->(u4:Person), (u1)-[:knows]->(u3:Person)-[:knows]->(u4),
       (u1)-[:knows]->(u4) WHERE u1.age < u2.age AND u1.age < u3.age AND NOT (u2.age >= u3.age OR u4.city >= 200)
       RETURN count(*)"""
add("motif", "recommend", "social-1m", RECOMMEND, RECOMMEND,
    """WITH t AS MATERIALIZED (SELECT x.a, y.b, q.age FROM knows x, knows y, knows z, person p, person q, person r
       WHERE x.b = y.a AND z.a = x.a AND z.b = y.b AND p.id = x.a AND q.id = x.b AND r.id = y.b AND p.age < q.age
       AND r.city < 200) SELECT count(*) FROM t, t u WHERE t.a = u.a AND t.b = u.b AND t.age < u.age""")
RING = """MATCH (a:Person)-[:knows]-(b:Person)-[:knows]-(c:Person)-[:knows]-(d:Person)-[:knows]-(e:Person)-[:knows]-
       (f:Person)-[:knows]-(a) WHERE a.age = 20 AND b.age = 30 AND c.age = 40 AND d.age = 50 AND e.age = 60
       AND f.age = 70 RETURN count(*)"""
add("motif", "needle-ring", "social-1m", RING, RING.replace("-[:knows]-", "-[:sym]->"),
    """WITH e AS MATERIALIZED (SELECT s.a, s.b, p.age FROM sym s, person p, person q WHERE p.id = s.a AND q.id = s.b
       AND p.age IN (20, 30, 40, 50, 60, 70) AND q.age = CASE WHEN p.age = 70 THEN 20 ELSE p.age + 10 END)
       SELECT count(*) FROM e e1, e e2, e e3, e e4, e e5, e e6 WHERE e1.age = 20 AND e2.age = 30 AND e3.age = 40
       AND e4.age = 50 AND e5.age = 60 AND e6.age = 70 AND e1.b = e2.a AND e2.b = e3.a AND e3.b = e4.a AND e4.b = e5.a
       AND e5.b = e6.a AND e6.b = e1.a""")
FEED = "MATCH (a:Person)-[:knows]->(b:Person)-[:knows]->(c:Person), (a)-[:knows]->(c) RETURN a.id, b.id, c.id"
add("motif", "list-triangles", "social-1m", FEED, FEED,
    "SELECT x.a, x.b, y.b c FROM knows x, knows y, knows z WHERE x.b = y.a AND z.a = x.a AND z.b = y.b")


# Variable-length patterns: the twelve cases of the VertexSurge paper.
def club(var: str, name: str) -> str:
    return f"{var}.labels = 'Person;{name}'"


def hops(seeds: str, edges: str, k: int) -> str:
    """SQL CTEs h0..hk: the distinct (s, v) pairs after exactly i steps."""
    steps = [f"h{i} AS MATERIALIZED (SELECT DISTINCT s, e.b v FROM h{i - 1}, {edges} e WHERE e.a = v)"
             for i in range(1, k + 1)]
    return f"WITH h0 AS (SELECT id s, id v FROM {seeds}), " + ", ".join(steps)


def within(lo: int, hi: int) -> str:
    return "(" + " UNION ".join(f"FROM h{i}" for i in range(lo, hi + 1)) + ")"


SIGA3 = hops("person WHERE labels = 'Person;SIGA'", "sym", 3)
NEAR = f"MATCH (p:Person)-[:sym* SHORTEST 1..3]->(q:Person) WHERE {club('p', 'SIGA')} AND p.id <> q.id AND"
add("reach", "cohesion", "social-100k social-1m",
    "MATCH (p:SIGA)-[:knows*1..3]-(q:SIGA) WHERE p <> q WITH DISTINCT p, q RETURN count(*)",
    f"{NEAR} {club('q', 'SIGA')} RETURN count(*)",
    f"{SIGA3} SELECT count(*) FROM {within(1, 3)}, person WHERE v = id AND s <> v AND labels = 'Person;SIGA'",
    "cohesion")
add("reach", "outside-influence", "social-100k social-1m",
    """MATCH (p:SIGA)-[:knows*1..3]-(q:Person) WHERE NOT q:SIGA
       RETURN count(DISTINCT p) AS c, q.id ORDER BY c DESC, q.id LIMIT 100""",
    f"{NEAR} NOT {club('q', 'SIGA')} RETURN count(*) AS c, q.id ORDER BY c DESC, q.id LIMIT 100",
    f"""{SIGA3} SELECT count(*) c, v FROM {within(1, 3)}, person WHERE v = id AND labels <> 'Person;SIGA'
        GROUP BY v ORDER BY c DESC, v LIMIT 100""", "outside")
add("reach", "loose-members", "social-100k social-1m",
    """MATCH (p:SIGA)-[:knows*1..3]-(q:SIGA) WHERE p <> q
       RETURN count(DISTINCT p) AS c, q.id ORDER BY c, q.id LIMIT 100""",
    f"{NEAR} {club('q', 'SIGA')} RETURN count(*) AS c, q.id ORDER BY c, q.id LIMIT 100",
    f"""{SIGA3} SELECT count(*) c, v FROM {within(1, 3)}, person WHERE v = id AND s <> v AND labels = 'Person;SIGA'
        GROUP BY v ORDER BY c, v LIMIT 100""", "loose")
add("reach", "community-triangle", "social-100k social-1m",
    """MATCH (a:Person:SIGA)-[:knows*1..2]-(b:Person:SIGB) MATCH (b)-[:knows*1..2]-(c:Person:SIGC)
       MATCH (a)-[:knows*1..2]-(c) WITH DISTINCT a, b, c RETURN count(*)""",
    f"""MATCH (a:Person)-[:sym* SHORTEST 1..2]->(b:Person), (b)-[:sym* SHORTEST 1..2]->(c:Person),
        (a)-[:sym* SHORTEST 1..2]->(c)
        WHERE {club('a', 'SIGA')} AND {club('b', 'SIGB')} AND {club('c', 'SIGC')} RETURN count(*)""",
    """WITH m AS MATERIALIZED (SELECT id s, b v, labels l FROM person, sym WHERE a = id AND labels <> 'Person'
       UNION SELECT id, id, labels FROM person WHERE labels <> 'Person'),
       r AS MATERIALIZED (SELECT DISTINCT x.s a, y.s b, x.l[-1] || y.l[-1] k FROM m x, m y
       WHERE x.v = y.v AND x.l < y.l)
       SELECT count(*) FROM r x, r y, r z WHERE x.k = 'AB' AND y.k = 'BC' AND z.k = 'AC'
       AND x.b = y.a AND z.a = x.a AND z.b = y.b""", "community")
add("reach", "followers", "social-100k social-1m",
    """UNWIND range(0, 1999) AS pid MATCH REPEATABLE ELEMENTS (p:Person {id: pid})<-[:knows*2..3]-(q:Person)
       RETURN pid, count(DISTINCT q)""",
    "MATCH (p:Person)<-[:knows*2..3]-(q:Person) WHERE p.id < 2000 RETURN p.id, count(DISTINCT q.id)",
    f"{hops('person WHERE id < 2000', '(SELECT b a, a b FROM knows)', 3)} "
    f"SELECT s, count(*) FROM {within(2, 3)} GROUP BY s")
add("reach", "risk-pairs", "bank-1m",
    "MATCH (a:Account:RISKA)-[:transfer*1..6]->(b:Account:RISKA) WHERE a <> b WITH DISTINCT a, b RETURN count(*)",
    """MATCH (a:Account)-[:transfer* SHORTEST 1..6]->(b:Account) WHERE a.labels = 'Account;RISKA'
       AND b.labels = 'Account;RISKA' AND a.id <> b.id RETURN count(*)""",
    hops("account WHERE labels = 'Account;RISKA'", "transfer", 6)
    + f" SELECT count(*) FROM {within(1, 6)}, account WHERE v = id AND s <> v AND labels = 'Account;RISKA'")

# Anchored queries: a few start vertices, where latency is what matters.
A = 12345
START = hops(f"account WHERE id = {A}", "transfer", 3)
add("anchored", "funds-reach", "bank-1m",
    f"MATCH (a:Account {{id: {A}}})-[:transfer*1..3]->(b:Account) WHERE a <> b RETURN DISTINCT b.id",
    f"MATCH (a:Account {{id: {A}}})-[:transfer* SHORTEST 1..3]->(b:Account) WHERE a.id <> b.id RETURN b.id",
    f"{START} SELECT v FROM {within(1, 3)} WHERE s <> v")
add("anchored", "blocked-medium", "bank-1m",
    f"""MATCH p = (s:Account {{id: {A}}})-[:transfer*1..3]->(n:Account), (n)<-[:signIn]-(m:Medium)
        WHERE m.isBlocked = true AND n <> s RETURN n.id, min(length(p))""",
    f"""MATCH (s:Account {{id: {A}}})-[p:transfer* SHORTEST 1..3]->(n:Account), (n)<-[:signIn]-(m:Medium)
        WHERE m.isBlocked = true AND n.id <> s.id RETURN n.id, min(length(p))""",
    f"""{START} SELECT v, min(d) FROM (SELECT *, 1 d FROM h1 UNION ALL SELECT *, 2 FROM h2
        UNION ALL SELECT *, 3 FROM h3), signIn e, medium WHERE e.b = v AND e.a = id AND isBlocked
        AND s <> v GROUP BY v""")
add("anchored", "loan-sources", "bank-1m",
    """MATCH (:Person {id: 7})-[:own]->(a:Account)<-[:transfer*1..3]-(o:Account)<-[:deposit]-(l:Loan) WHERE o <> a
       RETURN o.id, sum(DISTINCT l.balance), count(DISTINCT l)""",
    """MATCH (:Person {id: 7})-[:own]->(a:Account)<-[:transfer* SHORTEST 1..3]-(o:Account)<-[:deposit]-(l:Loan)
       WHERE o.id <> a.id WITH DISTINCT o.id AS oid, l.id AS lid, l.balance AS b
       RETURN oid, sum(DISTINCT b), count(*)""",
    hops("(SELECT b id FROM own WHERE a = 7)", "(SELECT b a, a b FROM transfer)", 3)
    + f""" SELECT v, sum(DISTINCT balance), count(DISTINCT id) FROM {within(1, 3)}, deposit e, loan
           WHERE e.b = v AND e.a = id AND s <> v GROUP BY v""")
add("anchored", "shortest-transfer", "bank-1m",
    "MATCH (a:Account {id: 5}), (b:Account {id: 99}), p = shortestPath((a)-[:transfer*1..]->(b)) RETURN length(p)",
    "MATCH (a:Account {id: 5})-[p:transfer* SHORTEST 1..30]->(b:Account {id: 99}) RETURN length(p)",
    """WITH RECURSIVE r(v, d) AS (SELECT 5::BIGINT, 0 UNION SELECT b, d + 1 FROM r, transfer WHERE a = v AND d < 10)
       SELECT min(d) FROM r WHERE v = 99""")
GATHER = f"""MATCH (a:Account {{id: {A}}})<-[:withdraw]-(mid:Account)<-[:transfer]-(other:Account)
       RETURN mid.id, other.id"""
add("anchored", "gather-withdraw", "bank-1m", GATHER, GATHER,
    f"SELECT w.a, t.a o FROM withdraw w, transfer t WHERE w.b = {A} AND t.b = w.a")
add("anchored", "loan-trace", "bank-1m",
    """MATCH (:Loan {id: 7})-[:deposit]->(s:Account) MATCH p = (s)-[:transfer|withdraw*1..3]->(o:Account) WHERE o <> s
       RETURN o.id, min(length(p))""",
    """MATCH (:Loan {id: 7})-[:deposit]->(s:Account)-[p:transfer|withdraw* SHORTEST 1..3]->(o:Account)
       WHERE o.id <> s.id RETURN o.id, min(length(p))""",
    hops("(SELECT b id FROM deposit WHERE a = 7)", "(FROM transfer UNION ALL FROM withdraw)", 3)
    + """ SELECT v, min(d) FROM (SELECT *, 1 d FROM h1 UNION ALL SELECT *, 2 FROM h2 UNION ALL SELECT *, 3 FROM h3)
          WHERE s <> v GROUP BY v""")
LAUNDER = """MATCH (a:Account)-[x:transfer]->(b:Account)-[y:transfer]->(c:Account)-[z:transfer]->(a)
       WHERE x.time < y.time AND y.time < z.time AND x.amount > 10000 AND y.amount > 10000 AND z.amount > 10000
       RETURN count(*)"""
add("motif", "timed-cycle", "bank-1m", LAUNDER, LAUNDER,
    """SELECT count(*) FROM transfer x, transfer y, transfer z WHERE x.b = y.a AND y.b = z.a AND z.b = x.a
       AND x.time < y.time AND y.time < z.time AND x.amount > 10000 AND y.amount > 10000 AND z.amount > 10000""")


# The nine patterns of the Labelled Subgraph Query Benchmark (LDBC), on a generated forum.
def lsqb(n: int, cypher: str, sql: str) -> None:
    # The peers have no shared label, so Message is the union of two tables.
    add("lsqb", f"lsqb{n}", "forum-10k", cypher + " RETURN count(*)",
        cypher.replace(":Message", ":Post:Comment") + " RETURN count(*)", "SELECT count(*) FROM " + sql)


lsqb(1, """MATCH (:TagClass)<-[:hasType]-(:Tag)<-[:hasTag]-(:Comment)-[:replyOf]->(:Post)<-[:containerOf]-(:Forum)
        -[:hasMember]->(:Person)-[:isLocatedIn]->(:City)-[:isPartOf]->(:Country)""",
     """hasType y, Comment_hasTag_Tag t, Comment_replyOf_Post r, containerOf c, hasMember m, isLocatedIn l, isPartOf p
        WHERE y.a = t.b AND t.a = r.a AND r.b = c.b AND c.a = m.a AND m.b = l.a AND l.b = p.a""")
lsqb(2, "MATCH (a:Person)<-[:hasCreator]-(:Comment)-[:replyOf]->(:Post)-[:hasCreator]->(b:Person), (a)-[:knows]-(b)",
     """sym k, Comment_hasCreator_Person c, Comment_replyOf_Post r, Post_hasCreator_Person p
        WHERE k.a = c.b AND c.a = r.a AND r.b = p.a AND p.b = k.b""")
lsqb(3, """MATCH (a:Person)-[:knows]-(b:Person)-[:knows]-(c:Person)-[:knows]-(a)
        MATCH (a)-[:isLocatedIn]->(:City)-[:isPartOf]->(n:Country) MATCH (b)-[:isLocatedIn]->(:City)-[:isPartOf]->(n)
        MATCH (c)-[:isLocatedIn]->(:City)-[:isPartOf]->(n)""",
     """(WITH n AS (SELECT l.a, p.b FROM isLocatedIn l, isPartOf p WHERE l.b = p.a),
        k AS MATERIALIZED (SELECT s.a, s.b FROM sym s, n, n m WHERE s.a = n.a AND s.b = m.a AND n.b = m.b)
        SELECT 1 FROM k x, k y, k z WHERE x.b = y.a AND y.b = z.a AND z.b = x.a)""")
TAGGED = "MATCH (m:Message)-[:hasTag]->(:Tag), (m)-[:hasCreator]->(:Person)"
lsqb(4, TAGGED + ", (:Person)-[:likes]->(m), (:Comment)-[:replyOf]->(m)",
     "hasTag t, hasCreator c, likes l, replyOf r WHERE t.a = c.a AND l.b = t.a AND r.b = t.a")
RETAG = "MATCH (s:Tag)<-[:hasTag]-(m:Message)<-[:replyOf]-(c:Comment)-[:hasTag]->(t:Tag) WHERE s.id <> t.id"
RETAG_SQL = "hasTag s, replyOf r, Comment_hasTag_Tag t WHERE s.a = r.b AND r.a = t.a AND s.b <> t.b"
lsqb(5, RETAG, RETAG_SQL)
TWO_HOP = "MATCH (a:Person)-[:knows]-(b:Person)-[:knows]-(c:Person)-[:hasInterest]->(:Tag) WHERE a.id <> c.id"
TWO_HOP_SQL = "sym x, sym y, hasInterest i WHERE x.b = y.a AND y.b = i.a AND x.a <> y.b"
lsqb(6, TWO_HOP, TWO_HOP_SQL)
lsqb(7, TAGGED + " OPTIONAL MATCH (:Person)-[:likes]->(m) OPTIONAL MATCH (:Comment)-[:replyOf]->(m)",
     "hasTag t JOIN hasCreator c ON t.a = c.a LEFT JOIN likes l ON l.b = t.a LEFT JOIN replyOf r ON r.b = t.a")
lsqb(8, RETAG + " AND NOT (c)-[:hasTag]->(s)",
     RETAG_SQL + " AND NOT EXISTS (FROM Comment_hasTag_Tag n WHERE n.a = r.a AND n.b = s.b)")
lsqb(9, TWO_HOP + " AND NOT (a)-[:knows]-(c)",
     TWO_HOP_SQL + " AND NOT EXISTS (FROM sym n WHERE n.a = x.a AND n.b = y.b)")

# Larger than memory. The peers are not tried on a billion edges.
for small in [workload for workload in WORKLOADS if workload.graph == "social-1m"]:
    if small.name in ("triangle", "clique4", "cohesion", "outside-influence"):
        WORKLOADS.append(replace(small, group="big", graph="social-20m"))
    if small.name in ("triangle", "cohesion"):
        WORKLOADS.append(replace(small, group="billion", graph="social-100m", tuned_cypher="", sql=""))
