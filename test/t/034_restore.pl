# Dumps and upgrades of an ordinary user's indexes and pivot sets, with the extension in a schema of
# its own that is off the search_path.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('old');
my $directory = $node->basedir;
my $create_extension = 'CREATE SCHEMA "Near By"; CREATE EXTENSION sketchnn SCHEMA "Near By";
	GRANT USAGE ON SCHEMA "Near By" TO PUBLIC';

sub as_owner
{
	my ($server, $database, $sql) = @_;

	return $server->safe_psql($database,
		qq{SET ROLE "An Owner"; SET enable_seqscan = off; SET client_min_messages = warning; $sql});
}

sub create_database
{
	my ($name) = @_;

	$node->safe_psql('postgres', qq{CREATE DATABASE $name OWNER "An Owner"});
	return $node->connstr($name);
}

my $fill = q{
	INSERT INTO "My Items"
	SELECT id, ARRAY(SELECT (hashint4(id * 8 + i) / 2e9)::real FROM generate_series(1, 8) i),
		left(md5(id::text), 6)
	FROM generate_series(1, 1500) id};

$node->safe_psql('postgres', 'CREATE ROLE "An Owner"');
create_database('source');
$node->safe_psql('source', $create_extension);
as_owner(
	$node, 'source', qq{
	CREATE TABLE "My Items" (id int, "V" real[], w text);
	$fill;
	SELECT "Near By".sketchnn_train('it''s "a" Set', '"My Items"', 'V', width => 6);
	SELECT "Near By".sketchnn_train('words', '"My Items"', 'w', width => 4);
	CREATE INDEX named ON "My Items" USING sketchnn ("V") WITH (pivots = 'it''s "a" Set');
	CREATE INDEX own ON "My Items" USING sketchnn ("V" "Near By".real_cosine_ops) WITH (seed = 3);
	CREATE INDEX words ON "My Items" USING sketchnn (w) WITH (pivots = 'words')});

# Checks the indexes, and gives the nearest distances by each.
sub answers
{
	my ($server, $database, $settings) = @_;
	my $query = "'{0,1,0,1,0,1,0,1}'::real[]";

	as_owner($server, $database,
		q{SELECT "Near By".sketchnn_check(i) FROM unnest('{named,own,words}'::regclass[]) i});
	return as_owner(
		$server, $database,
		join ';', 'SET sketchnn.recall = 1', $settings // (),
		map { qq{SELECT $_ FROM "My Items" ORDER BY 1 LIMIT 10} } (
			qq{"V" OPERATOR("Near By".<->) $query},
			qq{"V" OPERATOR("Near By".<=>) $query},
			qq{w OPERATOR("Near By".<~~>) 'abcdef'}));
}

sub pivots
{
	my ($server, $database) = @_;

	return as_owner($server, $database,
		'TABLE "Near By".sketchnn_pivot_sets ORDER BY name;
		TABLE "Near By".sketchnn_pivots ORDER BY pivot_set, bit');
}

my $answers = answers($node, 'source', 'SET enable_indexscan = off');
my $pivots = pivots($node, 'source');
my $source = $node->connstr('source');

like($pivots, qr/^it's "a" Set\|1\|"An Owner"/, 'an ordinary user trains');
like(
	as_owner($node, 'source',
		q{EXPLAIN SELECT FROM "My Items" ORDER BY w OPERATOR("Near By".<~~>) 'a' LIMIT 1}),
	qr/Index Scan using words/, 'and indexes');
is(answers($node, 'source'), $answers, 'and searches');

sub is_whole
{
	my ($server, $database, $how) = @_;

	is(answers($server, $database), $answers, "$how: the indexes answer");
	is(pivots($server, $database), $pivots, "$how: the pivot sets are the same");
	like(
		($server->psql($database, q{SELECT "Near By".sketchnn_drop_pivots('words')}))[2],
		qr/cannot drop pivot set "words"/,
		"$how: a set that an index names cannot be dropped");
	as_owner($server, $database, 'REINDEX TABLE "My Items"; VACUUM "My Items"');
	is(answers($server, $database), $answers, "$how: the indexes can be rebuilt");
	return;
}

sub restore_plain
{
	my ($target, @options) = @_;

	system_or_bail('pg_dump', @options, "--file=$directory/dump.sql", $source);
	return run_command([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', "--file=$directory/dump.sql", $target ]);
}

is((restore_plain(create_database('plain')))[1], '', 'plain: restores without a message');
is_whole($node, 'plain', 'plain');

system_or_bail('pg_dump', '--format=custom', '--role=An Owner', "--file=$directory/dump", $source);
command_ok([ 'pg_restore', '--jobs=4', '--exit-on-error', '--dbname=' . create_database('jobs'), "$directory/dump" ],
	'-j: restores a dump that the owner made');
is_whole($node, 'jobs', '-j');

my $warnings = qr/\A(.*WARNING:  pivot set .* has not been restored\nDETAIL: .*\n?){2}\z/;

like((restore_plain(create_database('bare'), '--schema-only'))[1],
	$warnings, '--schema-only: warns of the missing sets');
as_owner($node, 'bare', $fill);
is(answers($node, 'bare'), $answers, '--schema-only: the indexes take rows');

create_database('one');
$node->safe_psql('one', $create_extension);
like((restore_plain($node->connstr('one'), '--table="My Items"'))[1],
	$warnings, '-t: warns of the missing sets');
is(answers($node, 'one'), $answers, '-t: the indexes answer');
as_owner($node, 'one', 'ALTER INDEX named RESET (pivots); REINDEX INDEX named');
is(answers($node, 'one'), $answers, '-t: an index can be rebuilt without its set');

my $new = PostgreSQL::Test::Cluster->new('new');
my ($bindir) = grep { -x "$_/pg_upgrade" } split /:/, $ENV{PATH};

$node->safe_psql('postgres', "DROP DATABASE $_") foreach qw(plain jobs bare one);
$node->stop;
$new->init(extra => [ '--encoding=UTF8', '--locale=C.UTF-8' ]);
command_ok(
	[
		'pg_upgrade', '--no-sync', "--old-bindir=$bindir", "--new-bindir=$bindir",
		'--old-datadir=' . $node->data_dir, '--new-datadir=' . $new->data_dir,
		'--socketdir=' . $new->host, '--old-port=' . $node->port, '--new-port=' . $new->port
	],
	'pg_upgrade runs');
$new->start;
is_whole($new, 'source', 'pg_upgrade');

done_testing();
