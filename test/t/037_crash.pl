# The server is killed during inserts, splits, VACUUM, merges and builds, again and again.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $BATCH = 50;
my $BATCHES_A_ROUND = 200;
my $ROWS_KEPT = 2000;

# With buffers this small, pages and WAL reach their files in the middle of every operation.
my $node = start_node('crash',
	settings => "shared_buffers = 512kB\nwal_buffers = 32kB\nautovacuum = off\n");

srand(7);
create_row_functions($node);
create_items($node, 600);
$node->safe_psql('postgres', 'CREATE TABLE rebuilt AS SELECT * FROM new_items(1, 3000)');
$node->safe_psql('postgres', 'CREATE INDEX rebuilt_v ON rebuilt USING sketchnn (v)');

# Each script prints a line once a statement has committed.
sub inserts
{
	my ($first) = @_;

	return join '', map {
		my $last = $first + $_ * $BATCH - 1;
		"INSERT INTO items SELECT * FROM new_items($last - $BATCH + 1, $last);\n\\echo $last\n"
	} 1 .. $BATCHES_A_ROUND;
}

sub vacuums
{
	my ($first, $kept) = @_;

	return join '', map {
		    "DELETE FROM items WHERE id IN (SELECT id FROM items WHERE id < $first ORDER BY id"
		  . " LIMIT greatest(5, (SELECT count(*) - $kept FROM items)));\n\\echo deleted\n"
		  . "VACUUM (INDEX_CLEANUP on) items;\n\\echo vacuumed\n"
	} 1 .. 1000;
}

my @builds = (
	'REINDEX INDEX rebuilt_v',
	'REINDEX INDEX CONCURRENTLY rebuilt_v',
	'BEGIN; TRUNCATE rebuilt; INSERT INTO rebuilt SELECT * FROM new_items(1, 3000); COMMIT');
my %killed;

foreach my $round (1 .. soak(9, 1000))
{
	my $first = $round * $BATCH * $BATCHES_A_ROUND;
	my %jobs = (
		insert => start_script($node, 'insert', inserts($first)),
		vacuum => start_script($node, 'vacuum', vacuums($first, $round % 8 ? $ROWS_KEPT : $ROWS_KEPT / 10)),
		build => start_script($node, 'build', "\\echo building\n$builds[$round % 3];\n" x 1000));
	my $batches = 1 + int rand 10;
	my %awaited = (insert => qr/(\d+\n){$batches}/, vacuum => qr/deleted/, build => qr/building/);

	foreach my $name (sort keys %jobs)
	{
		my $job = $jobs{$name};

		pump_until($job->{harness}, $job->{timer}, \$job->{out}, $awaited{$name})
		  or die "$name failed: $job->{err}";
	}
	select undef, undef, undef, rand 0.03;
	$node->stop('immediate');
	$_->{harness}->finish foreach values %jobs;
	$node->start;

	my ($committed) = $jobs{insert}{out} =~ /(\d+)\n\z/;
	my $found = $node->safe_psql(
		'postgres', qq{
		SELECT count(*) FROM items WHERE id BETWEEN $first AND $committed;
		SELECT 'DROP INDEX ' || indexrelid::regclass FROM pg_index WHERE NOT indisvalid \\gexec
		SELECT sketchnn_check('rebuilt_v') AS checked, verify_scan('rebuilt', 'v <-> vector_of(0)') \\gset
	});

	$killed{vacuum}++ if $jobs{vacuum}{out} =~ /deleted\n\z/;
	$killed{$_}++ foreach grep { $jobs{$_}{err} =~ /connection/ } qw(insert build);
	is_deeply(
		[ $found, verify_items($node), grep { /ERROR/ } map { $_->{err} } values %jobs ],
		[ $committed - $first + 1, '' ],
		"round $round: the indexes are sound and have every committed row");
}
ok($killed{$_}, "crashes came during $_: " . ($killed{$_} // 0)) foreach qw(insert vacuum build);

is(stray_entries($node) . verify_items($node), '0', 'VACUUM finishes what the last one left');

done_testing();
