# The recipe of doc/sharding.md, on a coordinator and workers of Citus.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SketchnnManual;
use SketchnnRows;
use Test::More;

chomp(my $libraries = `pg_config --pkglibdir`);
plan skip_all => 'Citus is not installed' unless glob("$libraries/citus.{s[o],dyli[b]}");

sub start_citus
{
	my $node = PostgreSQL::Test::Cluster->new(shift);

	$node->init(allows_streaming => 'logical', extra => [ '--encoding=UTF8', '--locale=C.UTF-8' ]);
	$node->append_conf(
		'postgresql.conf', join "\n",
		"shared_preload_libraries = 'citus, sketchnn'", 'log_statement = none', 'max_connections = 60',
		'shared_buffers = 32MB', 'autovacuum = off', "citus.node_conninfo = ''",
		"citus.local_hostname = '${\$node->host}'", 'citus.node_connection_timeout = 10s');
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION citus');
	return $node;
}

my ($coordinator, @workers) = map { start_citus($_) } qw(coordinator worker0 worker1 worker2);

sub sql { return $coordinator->safe_psql('postgres', shift) }
sub messages_of { return ($coordinator->psql('postgres', shift))[2] }
sub address_of { return sprintf "'%s', %d", $_[0]->host, $_[0]->port }

my ($set_up, $by_tenant, $settings, $inspection) = map { $_->{sql} } sql_blocks('doc/sharding.md');

sql('SELECT citus_set_coordinator_host(' . address_of($coordinator) . ')');
sql('SELECT citus_add_node(' . address_of($_) . ')') for @workers[ 0, 1 ];
sql($set_up);
create_row_functions($coordinator);
sql(q{
	CREATE TABLE local AS SELECT id % 12 AS tenant, id, id % 120 AS document, vector_of(id) AS v
	FROM generate_series(1, 36000) id;
	INSERT INTO documents SELECT DISTINCT tenant, document, 'title ' || document FROM local;
	INSERT INTO chunks TABLE local;
	ANALYZE chunks, documents});

my @queries = split /\n/, sql('SELECT vector_of(-i) FROM generate_series(1, 20) i');

sub searches
{
	my ($from) = @_;

	return join '', map { "SELECT c.id FROM $from ORDER BY v <-> '$_' LIMIT 10;\n" } @queries;
}

# Of statements that give ten ids for each query, against a table without an index.
sub recall_of
{
	my ($answers, $where) = @_;
	my @found = split /\n/, $answers;
	my @true = split /\n/, sql(searches("local c $where"));
	my %true = map { (int($_ / 10) . " $true[$_]" => 1) } 0 .. $#true;

	return @found == @true ? grep({ $true{ int($_ / 10) . " $found[$_]" } } 0 .. $#found) / @true : -1;
}

my $join = 'chunks c JOIN documents d ON d.tenant = c.tenant AND d.id = c.document';
my $count = (split /;/, $inspection)[1];
my $before = sql($count);

cmp_ok(recall_of(sql(searches('chunks c')), ''), '>=', 0.93, 'all shards are searched');
is(sql($count) - $before, 6 * @queries, 'and each counts that');
cmp_ok(recall_of(sql(searches('chunks c WHERE tenant = 7')), 'WHERE tenant = 7'), '>=', 0.93, 'so is a tenant');
is(sql($count) - $before, 7 * @queries, 'on one shard');
cmp_ok(recall_of(sql(searches("$join WHERE title LIKE '%1%'")), "WHERE document::text LIKE '%1%'"),
	'>=', 0.93, 'and a join');
is(() = sql($by_tenant) =~ /^title/gm, 10, 'as in the manual');
is(sql('SELECT searches IS NULL FROM sketchnn_stat_indexes'), 't', 'the coordinator claims no count');

sql('ALTER INDEX chunks_v SET (recall = 0.1)');
cmp_ok(recall_of(sql(searches('chunks c')), ''), '<', 0.93, 'the option reaches the workers');
cmp_ok(sql("SELECT recall FROM sketchnn_evaluate('chunks_v', queries => 20)"), '<', 0.95, 'evaluation sees that');
for my $from ('chunks c', 'chunks c WHERE tenant = 7')
{
	like(
		messages_of('SET sketchnn.recall = 1;' . searches($from)),
		qr/(WARNING: +sketchnn.recall = 1 does not reach.*\nHINT:.*SET LOCAL.*\n?.*){20}/, "SET warns, for $from");
}
is(messages_of('SET sketchnn.recall = 1;' . searches('local c')), '', 'but not for a local table');

my $exactly = "SET citus.propagate_set_commands = 'local'; BEGIN; SET LOCAL sketchnn.recall = 1;"
  . searches('chunks c') . 'COMMIT';

is(recall_of(sql($exactly), ''), 1, 'SET LOCAL can reach them');
is(messages_of($exactly), '', 'with no warning');
sql("$settings; ALTER INDEX chunks_v SET (recall = 0.1); GRANT SELECT ON chunks TO auditor");
is(recall_of($coordinator->safe_psql('postgres', searches('chunks c'), extra_params => [qw(-U auditor)]), ''),
	1, 'so does a setting of a role');
sql('ALTER INDEX chunks_v RESET (recall)');
is( sql(q{SELECT queries, recall > 0.9, candidates IS NULL
		FROM sketchnn_evaluate_where('chunks_v', 'tenant < 5', queries => 20)}),
	'20|t|t', 'evaluation takes a condition');

like(messages_of("SELECT sketchnn_$_('chunks_v')"), qr/Citus has distributed/, "sketchnn_$_ refuses")
  for qw(check stats calibrate drop_calibration prewarm measure_recall stat_reset);

sql(q{SELECT sketchnn_train('set', 'local', 'v', width => 4)});
sql(q{CREATE INDEX chunks_l1 ON chunks USING sketchnn (v) WITH (pivots = 'set')});

my $sketches = "SELECT sum(hashtext(sketchnn_sketch(v, 'set')::text)) FROM %s";

is(sql(sprintf $sketches, 'chunks'), sql(sprintf $sketches, 'local'), 'workers have the pivots of the coordinator');
like(($coordinator->psql('postgres', sprintf($sketches, 'chunks'), extra_params => [qw(-U auditor)]))[2],
	qr/pivot set "set" does not exist/, 'for those who may read them');

# A client searches from before the node is added until the shards have moved.
sql('CREATE TABLE finished ()');
my $client = start_script(
	$coordinator, 'postgres', qq{
	DO \$\$ BEGIN LOOP
		ASSERT (SELECT count(DISTINCT id) FROM (SELECT id FROM chunks ORDER BY v <-> '$queries[0]' LIMIT 10) s) = 10;
		COMMIT;
		EXIT WHEN EXISTS (SELECT FROM finished);
		PERFORM pg_sleep(0.02);
		COMMIT;
	END LOOP; END \$\$});

sql('SELECT citus_add_node(' . address_of($workers[2]) . ')');
sql("SELECT rebalance_table_shards(rebalance_strategy => 'by_shard_count', shard_transfer_mode => 'block_writes')");
sql('INSERT INTO finished DEFAULT VALUES; CALL citus_cleanup_orphaned_resources()');
$client->{harness}->finish;
is($client->{err}, '', 'searches go on while a node is added and filled');
is( $workers[2]->safe_psql('postgres',
		'SELECT count(*), max(width) FROM sketchnn_stat_indexes, sketchnn_stats(indexrelid) WHERE searches IS NOT NULL'),
	'4|4', 'it has two shards, with both indexes');
sql('DROP INDEX chunks_l1');
cmp_ok(recall_of(sql(searches('chunks c')), ''), '>=', 0.93, 'the recall is as before');
is(() = sql($inspection) =~ /\|t\|2$/gm, 3, 'each worker checks its shards');

my $file = $workers[2]->safe_psql('postgres',
	'SELECT pg_relation_filepath(indexrelid) FROM sketchnn_stat_indexes WHERE searches IS NOT NULL LIMIT 1');

$workers[2]->stop;
like(messages_of(searches('chunks c')), qr/ERROR: .*connection to the remote node/, 'a search needs every worker');
open my $index, '+<', $workers[2]->data_dir . "/$file" or die $!;
seek $index, 8192 * 2 + 4000, 0;
print $index 'damage' x 40;
close $index;
$workers[2]->start;
like(sql((split /;/, $inspection)[0]), qr/\|f\|.*corrupted/, 'a damaged shard is found');

done_testing();
