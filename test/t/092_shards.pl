# The recipe of doc/postgres-fdw.md, on a coordinator and two shards.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnManual;
use SketchnnNode;
use Test::More;

my $log_plans = "shared_preload_libraries = auto_explain\nauto_explain.log_min_duration = 0";
my @shards = map { start_node("shard$_", settings => $log_plans) } 0, 1;
my $coordinator = start_node('coordinator');
$_->safe_psql('postgres', 'CREATE DATABASE app') for @shards, $coordinator;

sub on_coordinator { return $coordinator->safe_psql('app', shift) }

sub error_of { return ($coordinator->psql('app', "\\set VERBOSITY verbose\n" . shift))[2] }

sub address_of
{
	my ($name) = @_;
	my ($shard) = grep { $_->name eq $name } @shards or die "the page names a host $name";

	return sprintf "host '%s', port '%d'", $shard->host, $shard->port;
}

my ($on_shards, $set_up, $load, $ask_for_exact) =
  map { $_->{sql} =~ s/host '([^']*)'/address_of($1)/ger }
  grep { $_->{test} } sql_blocks('doc/postgres-fdw.md');

$_->safe_psql('app', $on_shards) for @shards;
on_coordinator("$set_up SELECT setseed(0.1); $load");

my $value = q('{0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5}');
my $search = "SELECT id FROM nearest_items($value, 10)";

sub check_plan
{
	my ($name, $explain) = @_;
	my @log_starts = map { -s $_->logfile } @shards;
	my $plan = on_coordinator($explain);

	is(() = $plan =~ /Async Foreign Scan/g, 2, "$name: the shards run at once") or diag $plan;
	is(() = $plan =~ /Remote SQL: .* ORDER BY .*<->.* LIMIT /g, 2, "$name: they sort and limit");
	ok($shards[$_]->wait_for_log(qr/Index Scan using items_v_idx/, $log_starts[$_]),
		"$name: shard $_ uses its index")
	  for 0, 1;
}

check_plan('function', "EXPLAIN (ANALYZE, VERBOSE) $search");
check_plan(
	'generic plan', qq(
	SET plan_cache_mode = force_generic_plan;
	PREPARE search AS SELECT id FROM nearest_items(\$1, 10);
	EXPLAIN (ANALYZE, VERBOSE) EXECUTE search($value)));
check_plan(
	'query text', qq(
	SELECT 'PREPARE search AS ' || sketchnn_shard_query('items', 'v') \\gexec
	EXPLAIN (ANALYZE, VERBOSE) EXECUTE search($value, 10)));

on_coordinator(
	q(
	SELECT setseed(0.2);
	CREATE TABLE gathered AS TABLE items;
	CREATE TABLE queries AS
	SELECT n, array_agg(random())::real[] q FROM generate_series(1, 50) n, generate_series(1, 8)
	GROUP BY n;
	CREATE TABLE truth AS
	SELECT n, id FROM queries, LATERAL (SELECT id FROM gathered ORDER BY v <-> q LIMIT 10) t));
my $recall = q(
	SELECT count(*) / 500.0
	FROM truth NATURAL JOIN (SELECT n, id FROM queries, nearest_items(q, 10)) found);

cmp_ok(on_coordinator($recall), '>=', 0.93, 'the merged answer has the recall of one table');
on_coordinator($ask_for_exact);
cmp_ok(on_coordinator($recall), '==', 1, 'the shards can be asked for an exact answer');

is( on_coordinator(
		qq(
		SELECT sketchnn_create_shard_search('rare', 'items', 'v', columns => '{id}',
			condition => 'id % 100 = 0') \\gset
		SELECT * FROM rare($value, 10))),
	on_coordinator("SELECT id, v <-> $value FROM gathered WHERE id % 100 = 0 ORDER BY 2 LIMIT 10"),
	'a condition is applied before the limit');

my $answer = on_coordinator($search);
my $id_on_shard0 = on_coordinator('SELECT min(id) FROM items0');
my $session = $coordinator->background_psql('app', on_error_stop => 0);
$session->query_safe($search);

$shards[1]->stop('immediate');
like(
	error_of($search),
	qr/08001: could not connect to server "shard1"/,
	'a search fails while a shard is down');
is($session->query($search), '', 'a session that was connected gets no partial answer');
is(on_coordinator("SELECT count(*) FROM items WHERE id = $id_on_shard0"),
	1, 'the other shard is still served');

$shards[1]->start;
is($session->query($search), $answer, 'the session searches again when the shard is back');
$session->quit;

like(
	error_of(
		q(ALTER SERVER shard1 OPTIONS (DROP extensions); SELECT sketchnn_shard_query('items', 'v'))),
	qr/WARNING: .* server "shard1" will send all its rows/,
	'a server that would get no ORDER BY is pointed out');

done_testing();
