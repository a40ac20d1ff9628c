# sketchnn beside pgvector and the other extensions that have distance operators.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('pgvector');
my @neighbours = qw(vector pg_trgm cube fuzzystrmatch);
my @missing = grep { !has_extension($node, $_) } @neighbours;

plan skip_all => "not installed: @missing" if @missing;

sub create_database
{
	my ($name, @extensions) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $name");
	$node->safe_psql($name, join '', map { "CREATE EXTENSION $_;" } @extensions);
}

my $their_queries = q{
	CREATE DOMAIN embedding AS vector(2);
	CREATE TABLE t (v vector, h halfvec, s sparsevec, e embedding, c cube, w text, n varchar, b bit(3));
	INSERT INTO t VALUES ('[1,2]', '[3,5]', '{1:7}/2', '[2,9]', '(1,2)', 'word', 'ward', '101');
	SELECT 'abc' <-> 'abd', w <-> 'ward', 'words' <-> n, n <-> n, w <-> NULL, levenshtein(w, n) FROM t;
	SELECT c <-> '(4,6)', '(4,6)' <#> c, c <=> cube(ARRAY[4, 6]), c ~> 1 FROM t;
	SELECT b <~> '110', b # '110', 5 # 3, point(0, 0) <-> '(3,4)', 'a'::tsquery <-> 'b' FROM t;
	PREPARE untyped AS SELECT v <-> $1, $2 <=> h, w <-> $3 FROM t;
	EXECUTE untyped('[0,1]', '[1,1]', 'cord');
} . join '', map {
	"SELECT v $_ '[0.1,3]', '[0.1,3]' $_ v, v $_ v, v $_ h, h $_ v, v $_ s, e $_ '[0.1,3]', e $_ v,
		e $_ e, h $_ '[0.1,3]', v $_ ARRAY[0.1, 3]::vector, v $_ NULL FROM t;"
} qw(<-> <+> <=>), '<#>';

create_database('without', @neighbours);
create_database('ours_first', 'sketchnn', reverse(@neighbours), 'sketchnn_vector');
create_database('ours_last', @neighbours, 'sketchnn_vector CASCADE');

my $their_results = $node->safe_psql('without', $their_queries);

foreach my $database (qw(ours_first ours_last))
{
	is($node->safe_psql($database, $their_queries), $their_results, "$database: their results stand");
	is( $node->safe_psql(
			$database, q{SELECT '{0,0}'::real[] <-> '{3,4}', ARRAY[1, 2] <#> ARRAY[3, 4], 'ab' <~~> 'b'}),
		'5|-11|1',
		"$database: ours work");
}

# Each extension in a schema of its own, and only pgvector's on the search path
create_database('apart');
$node->safe_psql(
	'apart', q{
	CREATE SCHEMA ours; CREATE SCHEMA theirs; CREATE SCHEMA classes;
	CREATE EXTENSION sketchnn SCHEMA ours;
	CREATE EXTENSION vector SCHEMA theirs;
	CREATE EXTENSION sketchnn_vector SCHEMA classes;
	CREATE FUNCTION public.sketchnn_last_scan(OUT reranked bigint, OUT distances bigint) LANGUAGE sql
		AS 'SELECT reranked, distances FROM ours.sketchnn_last_scan()';
	ALTER DATABASE apart SET search_path = public, theirs});
is( $node->safe_psql(
		'apart', q{SELECT count(*) FROM pg_opclass
		WHERE opcnamespace = 'classes'::regnamespace AND amvalidate(oid)}),
	14, 'the classes are valid');

my $helpers = "LOAD 'sketchnn';" . slurp_file('sql/include/index_verdict.sql');
my %operators = (l2 => '<->', l1 => '<+>', cosine => '<=>', ip => '<#>');

# Under 1,024 rows every search is exact.  Values of extreme sizes may leave little to spare.
my ($exact, $approximate) = ('agrees exactly', 'agrees approximately');
my $extreme = 'agrees( approximately|, measuring most rows)';

sub all_agree
{
	my ($verdicts, $verdict, $names, $what, %others) = @_;
	my $lines = join '\n', map { "$_ " . ($others{$_} // $verdict) } @$names;

	return like($verdicts, qr/\A$lines\z/, $what);
}

# Where squares leave the range of a float, pgvector's cosine is arbitrary, and yet the order to keep.
foreach my $case (
	[ 'vector', 1500, 'pg_temp.vector(i, 16, (i % 100 <> 50)::int)', 'with zero vectors', $approximate ],
	[ 'vector', 200, 'pg_temp.vector(i, 300, 100)::int[]', 'of integers whose sums round', $exact ],
	[ 'vector', 1500, 'ARRAY[1e6 + i % 17, 1e6 + i % 19, 1e6 + i]', 'far from the origin', $extreme ],
	[ 'vector', 200, 'pg_temp.vector(i, 5, 1e-22)', 'whose squares underflow', $exact ],
	[ 'vector', 1500, 'pg_temp.vector(i, 40, 10 ^ (26 * pg_temp.noise(i, 0)))', 'of every size', $extreme ],
	[ 'vector', 1500, 'pg_temp.vector(i / 2, 8, CASE i WHEN 3 THEN 1e-25 ELSE 1 END)', 'with a tiny copy', $approximate ],
	[ 'vector', 1500, 'pg_temp.vector(i, 5, 3e19)', 'whose squares overflow', $extreme ],
	[ 'halfvec', 1500, 'pg_temp.vector(i, 16, 10 ^ (4.5 * pg_temp.noise(i, 0)))', 'of every size', $approximate, l1 => $extreme ])
{
	my ($type, $rows, $value, $what, $verdict, %others) = @$case;
	my @classes = sort keys %operators;
	my $script = "$helpers
		CREATE TEMP TABLE items AS SELECT i AS id, ($value)::$type AS v FROM generate_series(1, $rows) i;";

	foreach my $class (@classes)
	{
		my $name = $class eq 'l2' ? '' : "classes.${type}_${class}_ops";

		$script .= "CREATE INDEX ON items USING sketchnn (v $name);
			SELECT '$class ' || pg_temp.index_verdict('items',
				VARIADIC array_agg(format('v $operators{$class} %L', ($value)::$type)))
			FROM generate_series(-4, 0) i;";
	}

	my (undef, $verdicts, $errors) = $node->psql('apart', $script);

	all_agree($verdicts . $errors, $verdict, \@classes, "$type $what", %others);
}

sub verdicts
{
	my ($type, $value, $queries, $verdict, %classes) = @_;
	my @names = sort keys %classes;
	my $verify = join '', map {
		"SELECT '$_ ' || sketchnn_check('$_') || pg_temp.index_verdict('items',
			VARIADIC array_agg('v $classes{$_} ' || quote_literal(($value)::$type))) FROM generate_series($queries) i;"
	} @names;
	my (undef, $verdicts, $errors) = $node->psql(
		'ours_last', "$helpers
		CREATE TEMP TABLE items AS SELECT i AS id, ($value)::$type AS v FROM generate_series(1, 300) i;"
		  . join('', map { "CREATE INDEX $_ ON items USING sketchnn (v $_);" } @names)
		  . "INSERT INTO items SELECT i, ($value)::$type FROM generate_series(301, 2400) i UNION ALL SELECT 0, NULL;
		DELETE FROM items WHERE id % 7 = 3; VACUUM items; $verify");

	return all_agree($verdicts . $errors, $verdict, \@names, "$type: $value" =~ s/\s+/ /gr);
}

my %bits = (bit_hamming_ops => '<~>', bit_jaccard_ops => '<%>');

verdicts("bit($_->[0])", "(SELECT string_agg((pg_temp.noise(i, j) > $_->[1])::int::text, '') FROM generate_series(1, $_->[0]) j)", '-9, 0', $approximate, %bits)
  foreach [ 3, 0 ], [ 77, 0.8 ];
verdicts('bit(64000)', "rpad(i::bit(12)::text, 64000, i::bit(11)::text)", '5, 5', $approximate, bit_jaccard_ops => '<%>');

my %sparse = map { ("sparsevec_${_}_ops" => $operators{$_}) } keys %operators;

# Zero vectors, a billion dimensions, and sizes at which pgvector's sums underflow and overflow.
verdicts(
	'sparsevec', "(SELECT format('{%s}/1000000000', string_agg(format('%s:%s', j * 2500000 - abs(i + j) % 5,
		(pg_temp.noise(i, -j) * $_->[0])::real), ',')) FROM generate_series(1, 400, 9) j WHERE pg_temp.noise(i, j) > 0.9 - abs(i) % 3 / 4.0)",
	'-9, 0', $_->[1], %sparse)
  foreach [ 1, $approximate ], [ '10 ^ (26 * pg_temp.noise(i, 0))', $extreme ];
verdicts($_ . "[]", 'ARRAY(SELECT (pg_temp.vector(abs(i) % 60, 16, 3)::vector + pg_temp.vector(i * 5 + j, 16)::vector)
		FROM generate_series(0, abs(i) % 4) j)', '-9, 0', $approximate, "${_}_maxsim_ops" => '@#')
  foreach qw(vector halfvec);

is( $node->safe_psql(
		'ours_last', q{CREATE TEMP TABLE s AS SELECT '{1:1}/2'::sparsevec AS v; SET enable_sort = off;
		CREATE INDEX ON s USING sketchnn (v sparsevec_ip_ops); SELECT v <#> '{2:1}/2' FROM s ORDER BY 1 LIMIT 1}),
	'-0', 'a zero has the sign that the operator gives it');

# By L1, the nearest of very sparse rows are the short ones, and a search skips balls that have none.
is( $node->safe_psql(
		'ours_last', q{CREATE TEMP TABLE s AS SELECT i AS id,
			(SELECT format('{%s}/100000', string_agg(format('%s:1', j * 1000 + abs(hashint4(i * 100 + j)) % 1000), ','))
			 FROM generate_series(1, CASE WHEN i % 1000 = 0 THEN 2 ELSE 20 + i % 30 END) j)::sparsevec AS v
			FROM generate_series(1, 20000) i;
		CREATE INDEX ON s USING sketchnn (v sparsevec_l1_ops);
		SET sketchnn.candidates = 2000;
		SELECT count(*) FILTER (WHERE id % 1000 = 0) FROM (SELECT id FROM s ORDER BY v <+> '{5:1,99999:1}/100000' LIMIT 10) n;
		SELECT rows < 3000 FROM sketchnn_last_scan()}),
	"10\nt", 'short rows are found by L1 with little work');

# A function that stands for an indexed distance is searched for, exactly unless rankings are allowed.
foreach my $case (
	[ 'vector', 'vector_cosine_ops', 'cosine_distance(v, Q)' ],
	[ 'vector', 'vector_ip_ops', 'inner_product(Q, v) DESC' ],
	[ 'halfvec', 'halfvec_ip_ops', 'inner_product(v, Q) DESC' ],
	[ 'sparsevec', 'sparsevec_ip_ops', 'inner_product(v, Q) DESC' ],
	[ 'text', '', 'levenshtein(v, Q)' ])
{
	my ($type, $class, $order) = @$case;
	my $value = $type eq 'text' ? 'left(md5(i::text), 6)' : "pg_temp.vector(i, 8)::vector::$type";
	my $query = "SELECT id FROM items ORDER BY $order, id LIMIT 5" =~ s/Q/(SELECT v FROM items WHERE id = 9)/r;
	my $outcome = "SELECT pg_temp.strategy('$query'), pg_temp.given('$query') < 1000";

	is( $node->safe_psql(
			'ours_last', $helpers . slurp_file('sql/include/explain.sql') . "
			CREATE TEMP TABLE items AS SELECT i AS id, $value AS v FROM generate_series(1, 6000) i;
			CREATE INDEX ON items USING sketchnn (v $class); ANALYZE items;
			$outcome, pg_temp.is_right('$query'); SET sketchnn.approximate = ranking; $outcome"),
		"exact|t|t\napproximate|t", "$type: $order");
}

sub error_of { return ($node->psql($_[0], "LOAD 'sketchnn'; $_[1]"))[2]; }

like(error_of('ours_last', "CREATE TEMP TABLE s AS SELECT '$_->[1]'::$_->[0] AS v; CREATE INDEX ON s USING sketchnn (v $_->[2]); INSERT INTO s VALUES ('$_->[3]')"),
	qr/different .* \d and \d/, "$_->[0] keeps its length")
  foreach [qw(varbit 101 bit_hamming_ops 1011)], [qw(sparsevec {1:1}/3 sparsevec_ip_ops {1:1}/4)];
like(error_of('ours_last', 'CREATE INDEX ON t USING sketchnn (b)'), qr/HINT: .*bit_hamming_ops/, 'bit has no default class');

done_testing();
