# VACUUM beside inserts that move its entries, and within the limits that it is given.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnFiles;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $node = start_node('vacuum', settings => "shared_buffers = 64MB\nautovacuum = off\n");
my $slowly = 'SET vacuum_cost_delay = 1; SET vacuum_cost_page_dirty = 0; SET vacuum_cost_limit';

sub query { return $node->safe_psql('postgres', $_[0]); }

sub fill_and_thin
{
	return query(
		"DROP TABLE IF EXISTS t;
		CREATE TABLE t WITH (vacuum_truncate = off) AS SELECT id, vector_of(id, 4) AS v FROM generate_series(1, 2000) id;
		CREATE INDEX t_v ON t USING sketchnn (${\ small_balls('v')});
		DELETE FROM t WHERE id % $_[0] > 0;
		SELECT leaves FROM sketchnn_stats('t_v')");
}

create_row_functions($node);
foreach my $round (1 .. soak(2, 30))
{
	fill_and_thin(2);

	my $vacuum = start_script($node, 'vacuum', "$slowly = 2; VACUUM t");

	query(
		"DO \$\$ BEGIN FOR id IN ${round}0001 .. ${round}1500 LOOP
			INSERT INTO t VALUES (id, vector_of(id, 4));
			PERFORM pg_sleep(0.001) WHERE id % 3 = 0;
		END LOOP; END \$\$");
	query(q{SELECT pg_cancel_backend(pid) FROM pg_stat_progress_vacuum WHERE phase = 'cleaning up indexes'});
	$vacuum->{harness}->finish;
	is(query(q{SELECT sketchnn_check('t_v'), rows FROM sketchnn_stats('t_v')}), '|2500', 'no dead entry slips past VACUUM');
}

SKIP:
{
	skip 'pageinspect is not installed', 2 unless has_extension($node, 'pageinspect');

	# The distance stands still in a split, which alone compares so many old rows with each other.
	query(<<'SQL');
CREATE EXTENSION pageinspect;
CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	IF a % 10 = 0 AND b % 10 = 0 AND current_setting('test.calls', true) <> '' THEN
		PERFORM pg_advisory_xact_lock_shared(1)
		WHERE set_config('test.calls', (current_setting('test.calls')::int + 1)::text, true) = '20';
	END IF;
	RETURN abs(a - b);
END $$;
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);
CREATE TABLE line WITH (fillfactor = 50) AS SELECT generate_series(10, 3000, 10) AS id;
SQL
	query("CREATE INDEX line_id ON line USING sketchnn (${\ small_balls('id gap_ops')}); DELETE FROM line WHERE id % 20 = 0");

	my $holder = $node->background_psql('postgres');

	$holder->query_safe(q{SELECT pg_advisory_lock(1); CREATE TEMP TABLE metapage (bytes bytea)});

	my @jobs = start_script($node, 'split', 'SET test.calls = 0; INSERT INTO line SELECT 2505 FROM generate_series(1, 40)');

	ok($node->poll_query_until('postgres', 'SELECT count(*) = 1 FROM pg_locks WHERE NOT granted'), 'a split has read its rows');
	$holder->query_safe(q{INSERT INTO metapage SELECT get_raw_page('line_id', 0)});
	push @jobs, start_script($node, 'vacuum', 'SET vacuum_cost_delay = 20; SET vacuum_cost_limit = 1; VACUUM line');

	# VACUUM first writes the metapage when it has freed the rows, and begins to sweep the balls.
	$holder->query_safe(
		q{DO $$ BEGIN
			WHILE get_raw_page('line_id', 0) = (TABLE metapage) LOOP PERFORM pg_sleep(0.001); END LOOP;
			PERFORM pg_sleep(0.01), pg_advisory_unlock(1);
		END $$});
	$holder->quit;
	$jobs[0]{harness}->finish;
	$node->poll_query_until('postgres', q{SELECT count(*) = 0 FROM pg_stat_progress_vacuum WHERE phase <> 'cleaning up indexes'});
	query('SELECT pg_cancel_backend(pid) FROM pg_stat_progress_vacuum');
	$jobs[1]{harness}->finish;
	is(query(q{SELECT sketchnn_check('line_id'), rows FROM sketchnn_stats('line_id')}),
		'|190', 'and takes none that VACUUM has freed since to a page behind the sweep');
}

my $leaves = fill_and_thin(10);
my $vacuum = start_script($node, 'vacuum', "$slowly = 1; VACUUM (PROCESS_TOAST off) t");

is( query(
		"SET statement_timeout = '${PostgreSQL::Test::Utils::timeout_default}s';
		DO \$\$ BEGIN
			WHILE (SELECT leaves = $leaves FROM sketchnn_stats('t_v')) LOOP PERFORM pg_sleep(0.005); END LOOP;
			WHILE NOT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'VacuumDelay') LOOP
				PERFORM pg_sleep(0.001), pg_stat_clear_snapshot();
			END LOOP;
		END \$\$;
		SELECT pg_cancel_backend(pid) FROM pg_stat_progress_vacuum"),
	't', 'VACUUM sleeps between its merges');
$vacuum->{harness}->finish;

sub vacuumed_file
{
	query('VACUUM t; CHECKPOINT');
	return read_bytes({ relation_paths($node) }->{t_v});
}

sub stamps_of
{
	my ($file) = @_;
	return join '', map { substr $file, $_ * PAGE + 24, 8 } pages_of_kind($file, 'ball');
}

# A run leaves the centroids that it replaces to the next.  After one that changes no shape, every ball
# in use has one centroid.
query('VACUUM t');

my ($before, $file) = (vacuumed_file(), vacuumed_file());

foreach (1 .. 10)
{
	last if stamps_of($before) eq stamps_of($file);
	note 'the shape has changed again';
	($before, $file) = ($file, vacuumed_file());
}

my $in_use = grep { unpack('S', substr $file, $_ * PAGE + 38, 2) != 0xFFFF } pages_of_kind($file, 'ball');

cmp_ok($in_use, '<', $leaves / 3, 'later runs finish the merges');
is(scalar(grep { $_->{kind} eq 'centroid' } items_of($file)), $in_use, 'and free the old centroids');

SKIP:
{
	skip 'pg_buffercache is not installed', 2 unless has_extension($node, 'pg_buffercache');

	my $size = query(
		q{CREATE EXTENSION pg_buffercache;
		CREATE TABLE wide AS SELECT id, (SELECT string_agg(sha512(int4send(id * 16 + i)), '') FROM generate_series(1, 16) i) AS v
		FROM generate_series(1, 15000) id;
		CREATE INDEX wide_v ON wide USING sketchnn (v);
		DELETE FROM wide WHERE id % 3 > 0;
		SELECT pg_relation_size('wide_v') / 8192});

	# A slow read makes a search read ahead, which must not take VACUUM out of its ring.
	$node->restart;
	drop_from_kernel_cache($node);
	query('VACUUM wide');
	cmp_ok(query(q{SELECT count(*) FROM pg_buffercache WHERE relfilenode = pg_relation_filenode('wide_v')}),
		'<', $size / 6, "of $size pages, VACUUM keeps to its ring");
	is(query(q{SELECT pg_relation_size('wide_v') / 8192}), $size, 'and needs no new one, which a full disk would refuse');
}

done_testing();
