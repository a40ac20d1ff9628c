# A streaming standby answers as the primary does, whatever the primary is doing.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SketchnnLoad;
use SketchnnNode;
use SketchnnRows;
use Test::More;

my $primary = start_node(
	'primary',
	allows_streaming => 1,
	settings => "wal_consistency_checking = generic\nshared_buffers = 64MB\nautovacuum = off\n"
	  . "max_standby_streaming_delay = -1\nwal_keep_size = 1GB\nenable_seqscan = off\njit = off\n");
my $standby = PostgreSQL::Test::Cluster->new('standby');

$primary->backup('backup');
$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

sub replay
{
	my ($sql) = @_;

	# VACUUM does not flush its WAL, which may hold a new recall curve.  This commit does.
	$primary->safe_psql('postgres', "$sql; SELECT pg_logical_emit_message(true, 'flush', '')");
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return;
}

my @distances = ('v <-> vector_of(0)', 'v <+> vector_of(0)', "w <~~> 'a0b1c2d'");

sub answers_agree
{
	my ($when) = @_;
	my $searches = join '', map { "SELECT id FROM items ORDER BY $_ LIMIT 50;" } @distances;

	is( $standby->safe_psql('postgres', $searches) . verify_items($standby),
		$primary->safe_psql('postgres', $searches),
		"the standby is sound and agrees $when");
	return;
}

create_row_functions($primary);
create_items($primary, 2000);
prepare_load($primary);
replay('SELECT');
answers_agree('after builds');

# The cursors hold the places of rows that are dead already, which VACUUM may free without a
# conflict.  The table is pruned first, since pruning would wait for the cursors' pins.
replay(
	'INSERT INTO items SELECT * FROM new_items(2001, 3000); DELETE FROM items WHERE id % 2 = 0;
	VACUUM (INDEX_CLEANUP off, TRUNCATE off) items');
answers_agree('after splits');

my $reader = $standby->background_psql('postgres');
my $visible = $reader->query_safe('SELECT id FROM items ORDER BY id');
my @fetched = ('') x @distances;

sub fetch
{
	my ($count) = @_;

	$fetched[$_] .= $reader->query_safe("FETCH $count FROM c$_") . "\n" foreach 0 .. $#distances;
	return;
}

$reader->query_safe('BEGIN; SET sketchnn.candidates = 300');
$reader->query_safe("DECLARE c$_ CURSOR FOR SELECT id FROM items ORDER BY $distances[$_]")
  foreach 0 .. $#distances;
fetch(5);
replay('VACUUM (INDEX_CLEANUP on, TRUNCATE off) items');
foreach my $round (1 .. soak(3, 40))
{
	replay("INSERT INTO items SELECT * FROM new_items(${round}0001, ${round}0700)");
	fetch(30);
}
fetch('ALL');
$reader->quit;
is(join("\n", sort { $a <=> $b } split ' ', $fetched[$_]),
	$visible, "a cursor by $distances[$_] returns each row once while slots are reused")
  foreach 0 .. $#distances;
answers_agree('after VACUUM');

# The primary marks rows that only the standby still sees.  Their pages are too empty to be pruned.
replay(
	'CREATE TABLE marked (id int, v real[]) WITH (fillfactor = 10);
	INSERT INTO marked SELECT id, vector_of(id) FROM generate_series(1, 3000) id;
	ALTER TABLE marked SET (fillfactor = 100); CREATE INDEX marked_v ON marked USING sketchnn (v)');

my $nearest = 'SELECT id FROM marked ORDER BY v <-> vector_of(0) LIMIT 30';
my $distances = "SELECT FROM ($nearest) s WHERE id = 0; SELECT distances FROM sketchnn_last_scan()";

$reader = $standby->background_psql('postgres');
$visible = $reader->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; $nearest");
replay('DELETE FROM marked WHERE id % 10 > 0');

my $unmarked = $standby->safe_psql('postgres', $distances);

replay($nearest);
cmp_ok($primary->safe_psql('postgres', $distances), '<', $unmarked / 2, 'the primary skips the rows that it has marked');
is($reader->query_safe("$nearest; SELECT sketchnn_check('marked_v') \\gset"), $visible, 'and the standby does not');
$reader->quit;

# Feedback keeps the primary from removing what the standby's queries see.
$standby->append_conf('postgresql.conf', 'hot_standby_feedback = on');
$standby->reload;

my %size = (ids => 3000, clients => 2, seconds => soak(3, 60));
my $writers = start_load($primary, %size, mix => { insert => 2, update => 2, delete => 1 });
my $readers = start_load($standby, %size, mix => { search => 20, verify => 1 });

$primary->safe_psql('postgres', 'VACUUM (INDEX_CLEANUP on, TRUNCATE off) items; SELECT pg_sleep(0.5)')
  foreach 1 .. $size{seconds};
is(finish_load($writers) . finish_load($readers), '', 'searches are right during replay');

replay('REINDEX INDEX CONCURRENTLY items_balls; VACUUM items');
answers_agree('after a concurrent rebuild');

$standby->promote;
$standby->safe_psql('postgres',
	'INSERT INTO items SELECT * FROM new_items(5001, 6000); DELETE FROM items WHERE id % 3 = 0;
	VACUUM items');
is(verify_items($standby), '', 'a promoted standby takes changes');

done_testing();
