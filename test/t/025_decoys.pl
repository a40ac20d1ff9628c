# In schemas that another role owns, no script and no function runs or keeps an object of that role.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('decoys', settings => "jit = off\nmax_locks_per_transaction = 1024");
my @required = grep { has_extension($node, $_) } qw(citext pg_trgm vector);
my @companions = map { 'sketchnn_' . s/^pg_//r } @required;

sub sql { return $node->safe_psql('postgres', $_[0]); }

# The rows and the messages of statements that are then rolled back.
sub outcome
{
	my (undef, $rows, $messages) = $node->psql('postgres', "BEGIN; $_[0]; ROLLBACK");

	return $rows . $messages;
}

my $install = 'CREATE EXTENSION sketchnn SCHEMA main';

sql(join ';', 'DROP EXTENSION sketchnn; CREATE ROLE stranger',
	(map { "CREATE SCHEMA $_ AUTHORIZATION stranger" } qw(main required companion)),
	(map { "CREATE EXTENSION $_ SCHEMA required" } @required));

# Objects that are there first, under a name that the scripts use.
like(
	outcome("SET ROLE stranger; $_; RESET ROLE; $install"),
	qr/ERROR: .*(already exists|must be owner|is not a member of extension)/, "the install refuses after $_")
  for 'CREATE FUNCTION main.sketchnn_count_pivot_sets() RETURNS bigint RETURN 0',
  'CREATE OPERATOR main.<<>> (LEFTARG = text, RIGHTARG = text, FUNCTION = texteq, COMMUTATOR = OPERATOR(main.<~~>))';

is( outcome(qq{
		SET ROLE stranger;
		CREATE TABLE main.other (name text CONSTRAINT sketchnn_pivot_sets_pkey PRIMARY KEY);
		RESET ROLE;
		$install VERSION '1.0';
		SELECT main.sketchnn_add_pivot('set', '{0}'::real[], radius) FROM generate_series(1, 2) radius}),
	"0\n1", 'an index with the name of ours is not taken for it');

SKIP:
{
	skip 'pgvector is not installed', 1 unless grep { $_ eq 'vector' } @required;
	like(
		outcome("$install; ALTER EXTENSION vector DROP TYPE required.halfvec;
			CREATE EXTENSION sketchnn_vector SCHEMA required"),
		qr/needs pgvector 0.7.0/, 'a halfvec that is not pgvector\'s does not pass for it');
}

sql(join ';', $install, (map { "CREATE EXTENSION $_ SCHEMA companion" } @companions),
	slurp_file('test/t/decoys.sql'), 'DROP EXTENSION sketchnn CASCADE; CALL plant(); ANALYZE');
like(outcome(q{SET search_path = main; SELECT format('%s', 'a'::text)}),
	qr/a decoy ran: format/, 'the decoys catch an unqualified call');

for my $extension ('sketchnn', @companions)
{
	my $create =
	  $extension eq 'sketchnn' ? $install : "$install; CALL plant(); CREATE EXTENSION $extension SCHEMA companion";
	my $paths = sql(qq{
		SELECT version, NULL FROM pg_available_extension_versions WHERE name = '$extension'
		UNION SELECT source, target FROM pg_extension_update_paths('$extension') WHERE path IS NOT NULL
		ORDER BY 1, 2});

	for (split /\n/, $paths)
	{
		my ($first, $last) = split /\|/;
		my $update = $last ? "CALL plant(); ALTER EXTENSION $extension UPDATE TO '$last';" : '';

		is(outcome("$create VERSION '$first'; $update TABLE bound"),
			'', "$extension $first" . ($last ? ", updated to $last" : ''));
	}
}

# The functions that run SQL of their own.
sql("$install;" . <<'SQL');
CREATE TABLE items (w varchar, v real[]) PARTITION BY LIST (w);
CREATE TABLE items_1 PARTITION OF items FOR VALUES IN ('a');
CREATE TABLE items_2 PARTITION OF items DEFAULT;
INSERT INTO items VALUES ('a', '{0}'), ('bb', '{5}');
SELECT main.sketchnn_add_pivot('set', '{0}'::real[], 1);
CALL plant();
SQL

my %results = (
	q{SELECT count(*) FROM main.sketchnn_enumerate('01'::main.sketch, '{1,2}'::float8[])} => 4,
	q{SELECT buckets FROM main.sketchnn_quality('set'::text, 'items'::regclass, 'v'::text)} => 2,
	q{CREATE INDEX items_w ON items USING sketchnn (w) WITH (sample_queries = 5);
		SELECT recall FROM main.sketchnn_evaluate('items_w'::regclass, 1)} => 1,
	q{SELECT main.sketchnn_train('new', 'items', 'w', 1)} => 1,
	q{CREATE TEMP TABLE dumped AS SELECT * FROM main.sketchnn_dump_pivots(); UPDATE dumped SET name = 'new';
		INSERT INTO main.sketchnn_pivot_dump TABLE dumped; SELECT main.sketchnn_count_pivot_sets()} => 2,
	map {
		qq{SELECT FROM main.sketchnn_create_shard_search('public.nearest', 'items', '$_');
			SELECT w FROM public.nearest((SELECT $_ FROM items_2), 1)} => 'bb'
	} qw(v w));

is(outcome("SET search_path = main, public; $_; TABLE bound"), $results{$_}, s/\s+/ /gr) for sort keys %results;

done_testing();
