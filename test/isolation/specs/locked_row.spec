# A row that changes while a search waits for its lock comes with its new distance.

setup
{
	CREATE TABLE items AS SELECT i AS id, ARRAY[i, 0]::real[] AS v FROM generate_series(1, 1000) i;
	CREATE INDEX ON items USING sketchnn (v);
	CREATE TABLE chosen AS SELECT 500 AS id;
	ANALYZE items, chosen;
}

teardown { DROP TABLE items, chosen; }

session writer
step move { BEGIN; UPDATE items SET v = ARRAY[1.5, 0] WHERE id = 2; }
step commit { COMMIT; }

session reader
setup { SET enable_sort = off; }
step search { SELECT id, v <-> ARRAY[0, 0]::real[] AS d FROM items ORDER BY d LIMIT 3 FOR UPDATE; }

step link
{
	UPDATE items u SET id = (SELECT -id FROM items JOIN chosen USING (id) ORDER BY items.v <-> u.v LIMIT 1)
	WHERE id = 2 RETURNING id, v;
}

permutation move search commit

# The recheck of an updated row runs a search of its own, which gathers a join's rows.
permutation move link commit
