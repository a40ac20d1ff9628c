# While a writer reshapes balls, searches, other splits and VACUUM go on, and it then plans again.  A
# distance function that waits for an advisory lock holds the writer in the middle of its work.

setup
{
	CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF a <> b AND current_setting('application_name') LIKE '%/held' THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN abs(a - b);
	END $$;
	CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
	CREATE OPERATOR CLASS gap_ops FOR TYPE int USING sketchnn AS
		OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);
	CREATE TABLE items (id int) WITH (autovacuum_enabled = off);
	CREATE INDEX items_id ON items USING sketchnn (id gap_ops);
	INSERT INTO items SELECT generate_series(1, 50);
	DELETE FROM items WHERE id % 2 = 0;
}

teardown
{
	DROP TABLE items;
	DROP FUNCTION gap CASCADE;
	DROP OPERATOR FAMILY gap_ops USING sketchnn;
}

# Compares no two values until it has read the rows of its leaf, to train the encoder for a split.
session held
step split { INSERT INTO items SELECT generate_series(1001, 1800); }

session writer
step split_too { INSERT INTO items SELECT generate_series(2001, 2800); }
step vacuum { VACUUM (INDEX_CLEANUP on, TRUNCATE off) items; }
step done { }

session other
setup { SET enable_seqscan = off; }
step hold { SELECT pg_advisory_lock(1); }
step release { SELECT pg_advisory_unlock(1); }
step search { SELECT id FROM items ORDER BY id <-> 0 LIMIT 2; }
step check
{
	SELECT count(*) AS rows, count(DISTINCT id) AS ids
	FROM (SELECT sketchnn_check('items_id') OFFSET 0) done, (SELECT id FROM items ORDER BY id <-> 0) scan;
}

permutation hold split search split_too search release done check
permutation hold split vacuum search release done check
