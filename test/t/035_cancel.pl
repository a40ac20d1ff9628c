# Work that runs on threads can be cancelled in each of its phases, and the backend goes on.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $node = start_node('cancel',
	settings => "max_parallel_maintenance_workers = 2\nmin_parallel_table_scan_size = 0\n"
	  . "autovacuum = off\nenable_seqscan = off\n");

create_row_functions($node);
$node->safe_psql(
	'postgres', q{
	CREATE TABLE items AS SELECT id, vector_of(id, 64) AS v FROM generate_series(1, 8000) id;
	CREATE INDEX balls ON items USING sketchnn (v);
	CREATE INDEX narrow ON items USING sketchnn (v real_l1_ops) WITH (width = 14, method = 'qbp')});

# None of the statements ends by itself, so that no outcome depends on timing.
sub for_ever { return "DO \$\$ BEGIN LOOP $_[0]; END LOOP; END \$\$" }

sub build_phase
{
	my ($phase, $index, $memory) = @_;

	return {
		name => "a build of $index in $memory, $phase",
		sql => "SET maintenance_work_mem = '$memory'; " . for_ever("REINDEX INDEX $index"),
		reached => "FROM pg_stat_progress_create_index WHERE phase = 'building index: $phase'"
	};
}

sub training
{
	my ($method, $size) = @_;

	return {
		name => "training by $method",
		sql => for_ever("PERFORM sketchnn_train('p', 'items', 'v', method => '$method', $size);
			PERFORM sketchnn_drop_pivots('p')")
	};
}

sub threaded_scan
{
	my ($priority) = @_;

	return {
		name => "a threaded scan by $priority",
		sql => "SET sketchnn.search_threads = 3; SET sketchnn.candidates = 8000;
			SET sketchnn.priority = $priority; "
		  . for_ever("PERFORM FROM items ORDER BY v <+> vector_of(0, 64) LIMIT 1")
	};
}

my @cases = (
	build_phase('scanning table', 'balls', '64MB'),
	build_phase('writing buckets', 'balls', '1MB'),
	build_phase('training pivots', 'narrow', '64MB'),
	build_phase('writing buckets', 'balls', '64MB'),
	build_phase('writing buckets', 'narrow', '1MB'),
	build_phase('measuring recall', 'narrow', '64MB'),
	(map { training($_, 'width => 24, trials => 1000000') } qw(qbp air rf01)),
	training('principal', 'width => 24'),
	threaded_scan('score_1'),
	threaded_scan('hamming'),
	{ name => 'calibration', sql => for_ever("PERFORM sketchnn_calibrate('balls')") });

# A 32-bit server names no phase of a build, for any index.
@cases = grep { !$_->{reached} } @cases
  if $node->safe_psql('postgres',
	"SELECT pg_indexam_progress_phasename(oid, 2) IS NULL FROM pg_am WHERE amname = 'btree'") eq 't';

# Signals the session once it is at work, in its phase if it has one.
sub interrupt
{
	my ($case, $function) = @_;
	my $reached = $case->{reached} // "FROM pg_stat_activity WHERE application_name = 'worker'
		AND state = 'active' AND query LIKE 'DO%' AND clock_timestamp() > query_start + '150ms'";

	$node->safe_psql(
		'postgres', qq{
		SET statement_timeout = '${PostgreSQL::Test::Utils::timeout_default}s';
		DO \$\$ BEGIN LOOP
			PERFORM $function(pid) $reached;
			EXIT WHEN FOUND;
			PERFORM pg_stat_clear_snapshot(), pg_sleep(0.001);
		END LOOP; END \$\$});
	return;
}

my $afterwards = q{
	SET statement_timeout = 0;
	SET sketchnn.search_threads = 3;
	SET sketchnn.candidates = 8000;
	SELECT id FROM items ORDER BY v <-> vector_of(77, 64) LIMIT 1;
	SELECT id FROM items ORDER BY v <+> vector_of(78, 64) LIMIT 1;
	CREATE TEMP TABLE few AS SELECT * FROM items LIMIT 500;
	CREATE INDEX few_v ON few USING sketchnn (v);
	SELECT sketchnn_check('few_v') AS checked \gset
};

sub outcome
{
	my ($script, $case, $function) = @_;
	my $job = start_script($node, 'worker',
		"\\unset ON_ERROR_STOP\n\\set VERBOSITY terse\nSET application_name = worker;\n$script;$afterwards");

	interrupt($case, $function) if $function;
	$job->{harness}->finish;
	return $job->{err} . $job->{out};
}

foreach my $case (@cases)
{
	like(
		outcome($case->{sql}, $case, 'pg_cancel_backend'),
		qr/\A.*due to user request\n77\n78\n\z/,
		"$case->{name}: cancel");
	like(
		outcome("SET statement_timeout = 200; $case->{sql}"),
		qr/\A.*due to statement timeout\n77\n78\n\z/,
		"$case->{name}: statement_timeout");
	like(
		outcome($case->{sql}, $case, 'pg_terminate_backend'),
		qr/\A.*FATAL:  terminating connection due to administrator command/,
		"$case->{name}: terminate");
}

is( ($node->psql(
			'postgres', "SET client_min_messages = warning; SELECT sketchnn_check('balls'), sketchnn_check('narrow')"))[2],
	'', 'the indexes are sound');

# The server ends the workers of a cancelled build.
unlike(
	slurp_file($node->logfile) =~ s/"parallel worker" \(PID \d+\) exited with exit code 1//gr,
	qr/WARNING|terminated by|exited with/,
	'nothing has leaked or crashed');

done_testing();
