# A pivot set cannot vanish under an index build, and two writers of one set take turns.

setup
{
	CREATE TABLE points AS SELECT ARRAY[i]::real[] AS v FROM generate_series(1, 10) i;
	DO $$ BEGIN PERFORM sketchnn_add_pivot('line', ARRAY[0], 5); END $$;
}

teardown
{
	DROP TABLE points;
	DO $$ BEGIN PERFORM sketchnn_drop_pivots('line', true); END $$;
}

session first
setup { BEGIN; }
step index_1 { CREATE INDEX ON points USING sketchnn (v) WITH (pivots = 'line'); }
step drop_1 { SELECT sketchnn_drop_pivots('line'); }
step add_1 { SELECT sketchnn_add_pivot('line', ARRAY[1], 1); }
step commit_1 { COMMIT; }

session second
step index_2 { CREATE INDEX ON points USING sketchnn (v) WITH (pivots = 'line'); }
step drop_2 { SELECT sketchnn_drop_pivots('line'); }
step add_2 { SELECT sketchnn_add_pivot('line', ARRAY[2], 1); }

permutation index_1 drop_2 commit_1
permutation drop_1 index_2 commit_1
permutation add_1 add_2 commit_1
