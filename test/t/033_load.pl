# Many clients insert, update, delete and search, beside autovacuum and purges that merge balls.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnLoad;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $seconds = $ENV{SKETCHNN_LOAD_SECONDS} // soak(8, 1200);
my $node = start_node('load',
	settings => "max_connections = 50\nshared_buffers = 64MB\nautovacuum_naptime = 1\nautovacuum_vacuum_scale_factor = 0.02\n"
	  . "autovacuum_vacuum_cost_delay = 0\n");

# The indexes start with a few pages, so that the clients race for the first splits.
create_row_functions($node);
create_items($node, 100);
prepare_load($node);

my %mix = (insert => 60, abort => 5, update => 40, delete => 15, search => 30, verify => 1, tenant => 2, memory => 4);
my ($merged, $errors) = (0, '');

# Merges show only as a fall in the number of balls, which the clients' splits may hide for a whole run.
for (my $runs = 0; $runs < 5 && !$merged; $runs++)
{
	my $load = start_load($node, ids => soak(5000, 20000), clients => soak(16, 32), seconds => $seconds, mix => \%mix);

	for (my $end = time + $seconds; time < $end;)
	{
		$merged += $node->safe_psql(
			'postgres', qq{
			SELECT pg_sleep(${\ soak(1, 15)}) AS slept \\gset
			SELECT sum(leaves) AS before FROM sketchnn_stats('items_tenants') \\gset
			DELETE FROM items WHERE id IN (SELECT id FROM items WHERE random() < 0.8 FOR UPDATE SKIP LOCKED);
			VACUUM items;
			SELECT greatest(0, :before - leaves) FROM sketchnn_stats('items_tenants')});
	}
	$errors .= finish_load($load);
	note $load->{out};
}
ok($merged > 0, "$merged balls or more were merged meanwhile");
is($errors, '', 'no client meets an error, a deadlock, or a lost or repeated row');
is(verify_items($node), '', 'the indexes are sound');
is(stray_entries($node), 0, 'and have no entry to spare');
ok( $node->poll_query_until(
		'postgres', "SELECT autovacuum_count > 0 FROM pg_stat_user_tables WHERE relname = 'items'"),
	'autovacuum has run');

# The purges' own VACUUM makes it give way.
is(join('', slurp_file($node->logfile) =~ /((?:ERROR|WARNING): (?! canceling autovacuum).*)/g), '', 'and has met no error either');

# A backend's caches fill in the first half.
my $growth = $node->safe_psql(
	'postgres', q{
	WITH middle AS (SELECT min(at) + (max(at) - min(at)) / 2 AS at FROM memory)
	SELECT max(bytes) FILTER (WHERE memory.at > middle.at) -
		max(bytes) FILTER (WHERE memory.at <= middle.at)
	FROM memory, middle});

like($growth, qr/^-?\d+$/, "backends grow by $growth bytes in the second half");
cmp_ok($growth, '<', 1 << 20, 'which is flat');

done_testing();
