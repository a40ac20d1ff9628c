// Stores the rows given as JSON on standard input, and prints the ids nearest to each query.
import { readFileSync } from 'node:fs';
import { cosineDistance, desc, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { chunks } from './schema';

async function main({ rows, queries }: { rows: number[][]; queries: number[][] }) {
  const db = drizzle(process.env.DATABASE_URL!);
  const answers: number[][] = [];

  if (rows.length > 0) await db.insert(chunks).values(rows.map((embedding, id) => ({ id, embedding })));
  for (const query of queries) {
    const distance = cosineDistance(chunks.embedding, query);
    const order = answers.length % 2 ? distance : desc(sql`1 - (${distance})`);
    const found = await db.select({ id: chunks.id }).from(chunks).orderBy(order).limit(10);

    answers.push(found.map(({ id }) => id));
  }
  console.log(JSON.stringify(answers));
  await db.$client.end();
}

main(JSON.parse(readFileSync(0, 'utf8')));
