// node peer.js JOB: runs statements on one peer, and prints the seconds that they took.
// The job is JSON: {peer, db, threads, memoryMib, statements}.
const fs = require("fs");
const job = JSON.parse(process.argv[2]);

async function connect() {
  if (job.peer === "duckdb") {
    const options = { threads: String(job.threads) };
    if (job.memoryMib) options.memory_limit = `${job.memoryMib}MiB`;
    const db = await require("@duckdb/node-api").DuckDBInstance.create(job.db, options);
    const connection = await db.connect();
    return (text) => connection.run(text);
  }
  const { Connection, Database } = require("@ladybugdb/core");
  const connection = new Connection(new Database(job.db, (job.memoryMib || 0) * 2 ** 20), job.threads);
  return (text) => connection.query(text);
}

async function main() {
  const run = await connect();
  const start = process.hrtime.bigint();
  for (const text of job.statements) await run(text);
  fs.writeSync(1, `${Number(process.hrtime.bigint() - start) / 1e9}\n`);
}

main().then(
  () => process.reallyExit(0),
  (error) => {
    fs.writeSync(2, `${error.message}\n`);
    process.reallyExit(1);
  },
);
