# Scans stand still in the middle of their walks, while the balls merge, split and are used again.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $primary = start_node(
	'primary',
	allows_streaming => 1,
	settings => "max_connections = 40\nshared_buffers = 16MB\nautovacuum = off\nenable_seqscan = off\njit = off\n");

# The distance waits for an advisory lock from a given call on.  It does so on a standby too.
$primary->safe_psql('postgres', <<'SQL');
CREATE FUNCTION gap(a point, b point) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
	IF set_config('test.calls', (current_setting('test.calls')::int - 1)::text, false) = '0' THEN
		PERFORM pg_advisory_xact_lock_shared(1);
	END IF;
	RETURN a <-> b;
END $$;
ALTER DATABASE postgres SET test.calls = 0;
CREATE OPERATOR <=> (LEFTARG = point, RIGHTARG = point, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE point USING sketchnn AS
	OPERATOR 1 <=> FOR ORDER BY float_ops, FUNCTION 1 gap(point, point);
CREATE FUNCTION points(first int, last int) RETURNS TABLE (id int, p point) LANGUAGE sql AS
	'SELECT id, point(hashint4(id) / 2e9, hashint4(-id) / 2e9) FROM generate_series(first, last) id';
CREATE TABLE t WITH (vacuum_truncate = off) AS SELECT * FROM points(1, 1500);
SQL
$primary->backup('base');

my @nodes = ($primary);

foreach my $feedback (qw(on off))
{
	push @nodes, PostgreSQL::Test::Cluster->new("feedback_$feedback");
	$nodes[-1]->init_from_backup($primary, 'base', has_streaming => 1);
	$nodes[-1]->append_conf('postgresql.conf', "hot_standby_feedback = $feedback\nwal_receiver_status_interval = 1");
	$nodes[-1]->start;
}

sub replay
{
	my $result = $primary->safe_psql('postgres', "$_[0]; SELECT pg_logical_emit_message(true, 'flush', '') AS flushed \\gset");

	$primary->wait_for_catchup($_, 'replay', $primary->lsn('flush')) foreach @nodes[ 1, 2 ];
	return $result;
}

# The filter by key finds all its rows, however approximate the search.  Only a hand-set effort keeps
# a search approximate to its end, where no exact pass makes up for a ball that it has skipped.
my %searches = (
	'approximate' => 'SELECT id FROM t WHERE id <= 1500 ORDER BY p OPERATOR point(0, 0) LIMIT 100',
	'hand-set' => 'SET sketchnn.candidates = 50; SELECT id FROM t WHERE id <= 1500 ORDER BY p OPERATOR point(0, 0) LIMIT 1000',
	'exact' => 'SET sketchnn.recall = 1; SELECT id FROM t ORDER BY p OPERATOR point(0, 0) LIMIT 30',
	'bounded' => 'SELECT id FROM t WHERE id > 0 AND p OPERATOR point(0, 0) < 0.9 ORDER BY id');
my $warming = 'SELECT count((SELECT id FROM t ORDER BY p <=> point(0, i) LIMIT 1)) FROM generate_series(1, 40) i';
my $leaves = q{SELECT leaves FROM sketchnn_stats('t_p')};

sub search { return $searches{ $_[0] } =~ s/OPERATOR/$_[1]/r; }

# Dead rows are pruned before the scans begin, so that VACUUM has no conflict with them.
sub prepare
{
	replay(
		"DROP INDEX IF EXISTS t_p; TRUNCATE t; INSERT INTO t SELECT * FROM points(1, 1500);
		CREATE INDEX t_p ON t USING sketchnn (${\ small_balls('p gap_ops')}); DELETE FROM t WHERE id % 5 > 0");
	$primary->poll_query_until('postgres',
		'SELECT bool_and(age(backend_xmin) <= 0) IS NOT false FROM pg_stat_replication')
	  or die 'the feedback stays behind';
	replay('VACUUM (INDEX_CLEANUP off, FREEZE) t');
	return;
}

my %changes = (
	'merges and splits' => [ 'VACUUM (INDEX_CLEANUP on) t', 'INSERT INTO t SELECT * FROM points(2001, 2600)' ],
	soak(0, 1) ? (merges => ['VACUUM (INDEX_CLEANUP on) t'], splits => ['INSERT INTO t SELECT * FROM points(2001, 4000)']) : ());

foreach my $change (sort keys %changes)
{
	my (@holders, @scans);

	prepare();
	foreach my $node (@nodes)
	{
		push @holders, $node->background_psql('postgres');
		$holders[-1]->query_safe('SELECT pg_advisory_lock(1)');

		# Searches prune the dead rows that they meet, and so the first take more calls than the next.
		$node->safe_psql('postgres', $_) foreach $warming, map { search($_, '<=>') } (sort keys %searches) x 2;
		foreach my $name (sort keys %searches)
		{
			my $expected = $node->safe_psql('postgres', search($name, '<->'));
			my $calls = (split /\n/, $node->safe_psql('postgres', search($name, '<=>') . '; SHOW test.calls'))[-1];

			# Other searches come first, so that the backend has cached balls that go stale.
			foreach my $share (0.15, 0.4, 0.75)
			{
				my $script = sprintf "\\o /dev/null\n$warming;\n\\o\nSET test.calls = %d; %s;\n", -$calls * $share, search($name, '<=>');

				push @scans, { job => start_script($node, "$name$share", $script), expected => $expected,
					name => $node->name . ": $name, paused at $share for $change" };
			}
		}
		$node->poll_query_until('postgres', q{SELECT count(*) = 12 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted})
		  or die 'the scans do not pause';
	}

	my $before = replay($leaves);

	foreach my $sql (@{ $changes{$change} })
	{
		my $after = replay("$sql; $leaves");

		ok($sql =~ /VACUUM/ ? $after < $before / 2 : $after > 1.3 * $before, "$before balls become $after");
		$before = $after;
	}
	$_->quit foreach @holders;
	foreach my $scan (@scans)
	{
		my $job = $scan->{job};

		$job->{harness}->finish;
		is($job->{out} . $job->{err}, "$scan->{expected}\n", $scan->{name});
	}
}
is($_->safe_psql('postgres', q{SELECT sum(conflicts) FROM pg_stat_database}), 0, $_->name . ' has had no conflict')
  foreach @nodes[ 1, 2 ];

done_testing();
