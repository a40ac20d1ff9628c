# A join stops in every phase, leaves nothing behind, and its backend goes on working.
#
# Each statement would stay in one phase for many minutes, so a phase that never looked for a
# cancel would outlast the test's patience.
use strict;
use warnings;

use IPC::Run;
use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('pairs', settings => 'max_parallel_maintenance_workers = 2');

$node->safe_psql(
	'postgres', q{
	CREATE TABLE items AS
	SELECT id, decode(md5(id::text), 'hex') AS v FROM generate_series(1, 400000) id;
	CREATE TABLE long_items AS
	SELECT id, decode(repeat(md5(id::text), 1000), 'hex') AS v FROM generate_series(1, 20) id;
});

my $small_join = q{SELECT count(*) FROM sketchnn_pairs(
	'SELECT id, v FROM items WHERE id <= 100', 2, length => 8, radius => 7, chunks => 3)};
my $slow_kernels = 'SET sketchnn.simd = portable;';

# A name, the context that the error must give, settings, and the call.
my @cases = (
	[
		'reading', 'SQL statement', '',
		q{sketchnn_pairs('SELECT a.id, b.v FROM items a, items b', 0.1)}
	],
	[
		'planning', 'while planning', '',
		q{items, sketchnn_pairs_plan('SELECT id, v FROM items LIMIT 200', 0.1,
			length => 4096, seed => id)}
	],
	[
		'sketching', 'while sketching', '',
		q{sketchnn_pairs('TABLE long_items', 0.1, length => 1024, radius => 1, chunks => 4096)}
	],
	[
		'sorting', 'while sorting', '',
		q{sketchnn_pairs('TABLE items', 0, length => 64, radius => 40, chunks => 1)}
	],
	[
		'exact join', 'while comparing',
		$slow_kernels, q{sketchnn_pairs('TABLE items', 0, method => 'exact')}
	],
	[
		'passes', 'while comparing',
		"$slow_kernels SET maintenance_work_mem = '1MB';",
		q{sketchnn_pairs('TABLE items', 0, method => 'exact')}
	],
	[
		'output of identical rows', 'while sorting', '',
		q{sketchnn_pairs('SELECT id, ''1''::sketch FROM items', 0, 'hamming', blocks => 1)}
	],
	[
		'graph on one thread', 'while comparing',
		"$slow_kernels SET max_parallel_maintenance_workers = 0;",
		q{sketchnn_knn_graph('TABLE items', 5, recall => 1)}
	]);

# Runs a call that is to be stopped and then a small join, in one session.  Returns the error.
sub run_and_recover
{
	my ($name, $settings, $call) = @_;
	my (undef, $output, $error) = $node->psql(
		'postgres', qq{
		$settings
		SELECT count(*) FROM $call;
		RESET ALL;
		CREATE TEMP TABLE writable AS $small_join;
		SELECT count, (SELECT count(*) FROM pg_ls_tmpdir()),
			(SELECT count(*) FROM pg_backend_memory_contexts WHERE name LIKE 'sketchnn join%')
		FROM writable;},
		on_error_stop => 0,
		timeout => $PostgreSQL::Test::Utils::timeout_default);

	is($output, '4950|0|0', "$name: the session goes on, with no file or memory left");
	return $error;
}

foreach my $case (@cases)
{
	my ($name, $context, $settings, $call) = @$case;
	my $error = '';

	# A slow machine needs longer to reach the phase.
	for (my $ms = 300; $error !~ /$context/ && $ms < 30000; $ms *= 2)
	{
		$error = run_and_recover($name, "$settings SET statement_timeout = $ms;", $call);
	}
	like($error, qr/statement timeout\nCONTEXT:  .*$context/, "$name: timed out");
}

# A cancel from another session, sent once the join has spilled and so is under way.
my ($output, $error) = ('', '');
my $session = IPC::Run::start(
	[
		'psql', '-XAtq', '-d', $node->connstr('postgres'),
		'-c', "$slow_kernels SET maintenance_work_mem = '1MB'",
		'-c', q{SELECT count(*) FROM sketchnn_pairs('TABLE items', 0, method => 'exact')},
		'-c', $small_join
	],
	'>', \$output, '2>', \$error,
	IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));

ok($node->poll_query_until('postgres', 'SELECT count(*) >= 2 FROM pg_ls_tmpdir()'),
	'the input and the blocks are in files');
$node->safe_psql(
	'postgres', q{SELECT pg_cancel_backend(pid) FROM pg_stat_activity
	WHERE query LIKE '%sketchnn_pairs%' AND pid <> pg_backend_pid()});
$session->finish;
like($error, qr/due to user request\nCONTEXT:  sketchnn join/, 'canceled');
is($output, "4950\n", 'the canceled session goes on');

done_testing();
