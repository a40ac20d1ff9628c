# A backend has a copy of a page, after some searches, and the balls change.  A distance function that
# waits for an advisory lock holds an exact search before it has read the centroids of the root's two balls.

setup
{
	CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
	BEGIN
		IF current_setting('application_name') LIKE '%/held' THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN abs(a - b);
	END $$;
	CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
	CREATE OPERATOR CLASS gap_ops FOR TYPE int USING sketchnn AS
		OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);
	CREATE TABLE items (id int) WITH (autovacuum_enabled = off);
	INSERT INTO items SELECT first + i FROM unnest(ARRAY[0, 10000]) first, generate_series(0, 259) i;

	-- Adds rows from an id on, until a ball splits.
	CREATE PROCEDURE split_at(id int) LANGUAGE plpgsql AS $$
	DECLARE
		balls bigint := (sketchnn_stats('items_id')).leaves;
	BEGIN
		WHILE (sketchnn_stats('items_id')).leaves = balls LOOP
			INSERT INTO items SELECT generate_series(id, id + 9);
			id := id + 10;
		END LOOP;
	END $$;
}

teardown
{
	DROP TABLE items;
	DROP PROCEDURE split_at;
	DROP FUNCTION gap CASCADE;
	DROP OPERATOR FAMILY gap_ops USING sketchnn;
}

session held
setup { SET enable_seqscan = off; SET sketchnn.recall = 1; }
step near_9000 { SELECT id FROM items ORDER BY id <-> 9000 LIMIT 1; }
step warm { SELECT count((SELECT id FROM items ORDER BY id <-> 9000 + i LIMIT 1)) FROM generate_series(1, 40) i; }
step near_4000 { SELECT id FROM items ORDER BY id <-> 4000 LIMIT 1; }
step tidy { VACUUM (INDEX_CLEANUP on, TRUNCATE off) items; }
step by_hand { SET LOCAL sketchnn.recall = 0.9; SET LOCAL sketchnn.candidates = 100; SELECT id FROM items ORDER BY id <-> 9000 LIMIT 1; }
step visited { SELECT buckets FROM sketchnn_last_scan(); }

# The seed decides which half of a split stays on the ball's page.
session writer
step build { CREATE INDEX items_id ON items USING sketchnn (id gap_ops) WITH (seed = 3); }
step build_other { CREATE INDEX items_id ON items USING sketchnn (id gap_ops) WITH (seed = 6); }
step hold { SELECT FROM pg_advisory_lock(1); }
step split_lower { CALL split_at(-1000000); }
step split_upper { CALL split_at(1000000); }
step wear_far_half { INSERT INTO items SELECT id + 1000 FROM items WHERE id >= 1000000; }
step wear_upper { INSERT INTO items SELECT generate_series(11000, 11099); DELETE FROM items WHERE id > 10200; }
step widen_upper { INSERT INTO items VALUES (6000); }
step add_to_far_half { INSERT INTO items VALUES (1000100); }
step check { SELECT sketchnn_check('items_id'); }
step vacuum { VACUUM (INDEX_CLEANUP on, TRUNCATE off) items; }
step release { SELECT FROM pg_advisory_unlock(1); }

# The upper ball's page keeps the far half.  VACUUM frees its old centroid, and stores a new one in the
# same slot.  With the old radius the ball seems out of reach, so only the root's stamp tells.
permutation build warm near_9000 hold near_9000 split_upper wear_far_half vacuum release
permutation build_other warm near_9000 hold near_9000 split_upper wear_far_half vacuum release

# The search cannot know what has changed below the root, so it visits its one ball again.
permutation build warm near_9000 visited hold near_9000 split_lower release visited

# An approximate search finds that a centroid has been freed.
permutation build warm by_hand hold by_hand split_upper vacuum release

# The same for a search that has no copy yet.
permutation build hold near_9000 split_upper wear_far_half vacuum release

# Between two searches, a radius grows or a centroid is replaced.
permutation build warm near_4000 widen_upper near_4000
permutation build warm near_9000 wear_upper vacuum vacuum near_9000

# A row comes into a ball while VACUUM draws a copy of it around a new centroid.
permutation build split_upper wear_far_half hold tidy add_to_far_half release check
