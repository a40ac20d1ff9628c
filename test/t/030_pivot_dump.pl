# Pivot sets survive dump and restore exactly, with their rights, whoever does the dumping.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

# Few digits by default, to show that the sets do not depend on it.
my $node = start_node('pivot_dump', settings => 'extra_float_digits = -10');
my $directory = PostgreSQL::Test::Utils::tempdir;
my $schema = '"Near By"';

$node->safe_psql('postgres',
	'CREATE ROLE keeper; CREATE ROLE "Other One"; CREATE ROLE reader; CREATE DATABASE source OWNER keeper');
$node->safe_psql(
	'source', qq{
	CREATE SCHEMA $schema;
	CREATE EXTENSION sketchnn SCHEMA $schema;
	GRANT USAGE ON SCHEMA $schema TO PUBLIC;
	SET ROLE keeper;
	CREATE TABLE items AS
		SELECT ARRAY[sin(i), cos(3 * i), 1e-30 * i]::real[] AS v, 'w' || E'\\t' || i * i AS word
		FROM generate_series(1, 200) i;
	SELECT $schema.sketchnn_train('it''s', 'items', 'v', 5, opclass => 'real_l1_ops');
	SELECT $schema.sketchnn_train('words', 'items', 'word', 40);
	SELECT $schema.sketchnn_grant_pivots('words', 'reader');
	SELECT $schema.sketchnn_grant_pivots('it''s', 'public', true);
	SET ROLE "Other One";
	SELECT $schema.sketchnn_add_pivot('private', '{0.1,0.2}', pi());
});

# Everything about the sets that match a condition, and the sketches that they give.
sub contents
{
	my ($database, $condition) = @_;

	return $node->safe_psql(
		$database, qq{
		SET extra_float_digits = 3;
		SELECT s, p FROM $schema.sketchnn_pivot_sets s JOIN $schema.sketchnn_pivots p ON pivot_set = name
		WHERE $condition ORDER BY name, bit;
		SELECT $schema.sketchnn_bounds(v, 'it''s'), $schema.sketchnn_sketch(word, 'words')
		FROM items ORDER BY word});
}

sub dump_source
{
	my ($name, @options) = @_;
	my (undef, $errors) = run_command(
		[ 'pg_dump', '-f', "$directory/$name", @options, $node->connstr('source') ]);

	$node->safe_psql('postgres', "CREATE DATABASE $name OWNER keeper");
	return $errors;
}

sub restore_script
{
	my ($name) = @_;

	$node->safe_psql($name, "\\i $directory/$name");
	return;
}

my $everything = contents('source', 'true');

is(dump_source('plain', '--extra-float-digits=-10', '--exclude-table-data=items'), '', 'plain dump');
restore_script('plain');
is( $node->safe_psql('plain', "SELECT md5(array_agg(d)::text) FROM $schema.sketchnn_dump_pivots() d"),
	$node->safe_psql('source', "SELECT md5(array_agg(d)::text) FROM $schema.sketchnn_dump_pivots() d"),
	'a dump with few digits keeps the pivots exact');

is(dump_source('inserts', '--column-inserts'), '', 'dump as INSERT commands');
restore_script('inserts');
is(contents('inserts', 'true'), $everything, 'INSERT commands restore the sets');

is(dump_source('parallel', '-Fd', '-j2'), '', 'parallel dump');
$node->command_ok([ 'pg_restore', '-j2', '-d', 'parallel', "$directory/parallel" ], 'parallel restore');
is(contents('parallel', 'true'), $everything, 'a parallel restore restores the sets');

like(dump_source('owned', '--role=keeper', '--verbose'), qr/Sets left out: 1\./,
	'the owner of the database can dump it, and is told what is missing');
restore_script('owned');
is(contents('owned', 'true'), contents('source', "name <> 'private'"), 'that dump has the readable sets');

dump_source('orphaned');
$node->safe_psql('postgres', 'DROP ROLE "Other One"');
my (undef, undef, $warnings) = $node->psql('orphaned', "\\i $directory/orphaned");
like($warnings, qr/pivot set "private" is restored with role/, 'a missing owner is reported');
is( $node->safe_psql('orphaned',
		"SELECT owner = current_user::regrole FROM $schema.sketchnn_pivot_sets WHERE name = 'private'"),
	't', 'the set goes to the restoring role');

done_testing();
