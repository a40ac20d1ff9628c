# What release 1.0 stored works on this checkout, before and after ALTER EXTENSION ... UPDATE.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use SketchnnRows;
use Test::More;

plan skip_all => "release 1.0 is not in the repository's history, or this is a 32-bit system" unless $ENV{SKETCHNN_RELEASE_BIN};

my $node = do { local $ENV{PATH} = "$ENV{SKETCHNN_RELEASE_BIN}:$ENV{PATH}"; start_node('upgrade') };
my $has_pgvector = has_extension($node, 'vector');

sub sql { return $node->safe_psql($_[1] // 'postgres', "SET client_min_messages = warning; $_[0]"); }

my $versions = q{SELECT DISTINCT extversion FROM pg_extension WHERE extname LIKE 'sketchnn%'};
my $script_of_1_0 =
  q{SELECT md5(pg_read_file(setting || '/extension/sketchnn--1.0.sql')) FROM pg_config WHERE name = 'SHAREDIR'};
my $released_script = sql($script_of_1_0);

# For each operator class: the indexed expression, the operator and a query.
my %operators = (l2 => '<->', l1 => '<+>', cosine => '<=>', ip => '<#>');
my %classes = (
	(map { ("real_${_}_ops" => [ 'v', $operators{$_}, 'vector_of(0, 36)' ]) } keys %operators),
	(map { ("bytea_${_}_ops" => [ 'bytes', $operators{$_}, q{sha512('')} ]) } qw(l2 l1)),
	text_edit_ops => [ 'w', '<~~>', q{'a0b1c2d'} ],
	sketch_hamming_ops => [ 'bits', '<->', '12345::bigint::sketch(64)' ],
	own_ops => [ 'n', '<->', '77' ]);

for my $type ($has_pgvector ? qw(vector halfvec) : ())
{
	$classes{"${type}_${_}_ops"} = [ "(v::$type(36))", $operators{$_}, "vector_of(0, 36)::$type" ]
	  for keys %operators;
}

create_row_functions($node);
sql('CREATE EXTENSION sketchnn_vector CASCADE') if $has_pgvector;
sql(<<'SQL');
CREATE FUNCTION gap(a int, b int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
	AS 'BEGIN RETURN abs(a - b); END';
CREATE OPERATOR <-> (LEFTARG = int, RIGHTARG = int, FUNCTION = gap);
CREATE OPERATOR CLASS own_ops FOR TYPE int USING sketchnn AS
	OPERATOR 1 <-> FOR ORDER BY float_ops, FUNCTION 1 gap(int, int);

CREATE TABLE plain (id int, v real[], bytes bytea, w text, bits sketch(64), n int);
CREATE TABLE narrow (LIKE plain);
CREATE PROCEDURE add_rows(first int, last int) LANGUAGE sql AS $$
	WITH added AS (
		INSERT INTO plain
		SELECT id, vector_of(id, 36), sha512(int4send(id)), md5(id::text)::varchar(7),
			hashint8extended(id, 0)::sketch(64), id * 37 % 10007
		FROM generate_series(first, last) id
		UNION ALL SELECT -first, NULL, NULL, NULL, NULL, NULL
		RETURNING *)
	INSERT INTO narrow TABLE added $$;
CALL add_rows(1, 1100);

CREATE VIEW new_values AS
	SELECT coding, 5::bigint::sketch(64) AS bits, '{1, 2.5}'::real[] AS v,
		sketch_set_agg(i::bit(20)::varbit::sketch, coding) AS members
	FROM unnest('{gamma,delta,wah}'::text[]) coding, generate_series(3, 90000, 997) i GROUP BY coding;
CREATE TABLE stored_values AS TABLE new_values;

CREATE ROLE reader;
SELECT sketchnn_train('balls', 'plain', 'v', 4), sketchnn_train('planes', 'plain', 'w', 4);
SELECT sketchnn_grant_pivots('planes', 'reader');
CREATE VIEW set_names AS SELECT name FROM sketchnn_pivot_sets;
ALTER VIEW set_names OWNER TO reader;
SQL

for my $class (sort keys %classes)
{
	my $narrow = $class eq 'real_l2_ops' ? 'pivots = balls' : 'width = 4';

	sql("CREATE INDEX ON plain USING sketchnn ($classes{$class}[0] $class);
		CREATE INDEX ON narrow USING sketchnn ($classes{$class}[0] $class) WITH ($narrow)");
}

my $stored = q{
	SELECT * FROM stored_values ORDER BY coding;
	SELECT * FROM sketchnn_pivot_sets JOIN sketchnn_pivots ON pivot_set = name ORDER BY name, bit;
	SELECT sketchnn_sketch(vector_of(i, 36), 'balls'), sketchnn_sketch(i::text, 'planes')
	FROM generate_series(1, 20) i;
	TABLE set_names;
	SET ROLE reader;
	SELECT DISTINCT pivot_set FROM sketchnn_pivots};
my $stored_by_release = sql($stored);

is(sql($versions), '1.0', 'the release is version 1.0');
my $dump = PostgreSQL::Test::Utils::tempdir . '/release.sql';
system_or_bail('pg_dump', '-f', $dump, $node->connstr('postgres'));

# These rows reach the new build only through the release's WAL.
sql('CHECKPOINT; CALL add_rows(1101, 1400)');
$node->stop('immediate');
$node->start;
is(sql(q{SELECT default_version FROM pg_available_extensions WHERE name = 'sketchnn'}),
	'1.1', 'the server runs on this checkout');
is(sql($script_of_1_0), $released_script, 'the script of 1.0 is as released');

my $indexes = q{pg_index WHERE indrelid IN ('plain'::regclass, 'narrow'::regclass)};
my $next_id = 1401;

sub everything_works
{
	my ($when) = @_;
	my $checks = "SELECT count(sketchnn_check(indexrelid)) FROM $indexes;";

	for my $table (qw(plain narrow))
	{
		$checks .= "DO \$do\$ BEGIN PERFORM verify_scan('$table', \$\$@$_\$\$); END \$do\$;" for values %classes;
	}
	is(sql($stored), $stored_by_release, "values and pivot sets are as stored $when");
	is(sql($checks), 2 * keys %classes, "indexes are sound and find the nearest rows $when");
	sql("CALL add_rows($next_id, $next_id + 299);
		DELETE FROM plain WHERE id % 11 = $next_id % 11; DELETE FROM narrow WHERE id % 11 = $next_id % 11;
		VACUUM plain, narrow");
	$next_id += 300;
	is(sql($checks), 2 * keys %classes, "they still do after inserts and VACUUM $when");
	cmp_ok(sql("SELECT min(recall) FROM sketchnn_evaluate('plain_w_idx', queries => 50)"),
		'>', 0.9, "the recall holds $when");
	is(sql(q{SELECT sketchnn_train('new', 'plain', 'v', 3), sketchnn_drop_pivots('new')}),
		'3|', "a pivot set can be trained and dropped $when");
	return;
}

everything_works('before the update');
sql('ALTER EXTENSION sketchnn UPDATE');
sql('ALTER EXTENSION sketchnn_vector UPDATE') if $has_pgvector;
is(sql($versions), '1.1', 'the update gives version 1.1');
everything_works('after the update');
is(sql("SELECT DISTINCT format_version FROM (SELECT indexrelid FROM $indexes) i, sketchnn_stats(indexrelid)"),
	1, 'the indexes keep their format');
sql('REINDEX TABLE plain; REINDEX TABLE narrow');
everything_works('after REINDEX');

sql('CREATE DATABASE restored');
sql("\\i $dump", 'restored');
is(sql($stored, 'restored'), $stored_by_release, "the release's dump can be restored");

# A dump for pg_upgrade defines each member of an extension in full.
sub members
{
	my ($database) = @_;
	my ($script) = run_command([ 'pg_dump', '--binary-upgrade', '--schema-only', $node->connstr($database) ]);

	return [ sort map { s/^.*(binary_upgrade|relfrozenxid|WHERE oid|unrestrict).*\n//mgr }
		  grep { /ALTER EXTENSION sketchnn\w* ADD|Name: \w+ sketchnn/ } split /^--\n(?=-- Name)/m, $script ];
}

sql('CREATE DATABASE fresh');
sql('CREATE EXTENSION sketchnn' . ($has_pgvector ? '_vector CASCADE' : ''), 'fresh');
my $fresh = members('fresh');
cmp_ok(scalar @$fresh, '>', 100, 'the dump lists the members');
is_deeply(members('postgres'), $fresh, 'an updated database has the objects of a fresh one');

done_testing();
