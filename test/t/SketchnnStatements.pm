# Random statements that search the tables of test/t/differential.sql.
package SketchnnStatements;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT = qw(random_statement);

sub pick { return $_[ rand @_ ]; }

# The indexed value, the operator, a query made from a number, and bounds on the distance.
my @distances = (
	[ 'v', '<->', 'vector_of(%d, 36)', [ 0, 2.5, 3.6, 4.2 ] ],
	[ 'v', '<=>', 'vector_of(%d, 36)', [ 0, 0.3, 0.55, 0.7 ] ],
	[ 'v', '<#>', 'vector_of(%d, 36)', [ -20, -6, -4 ] ],
	[ 'fourfold(v)', '<->', 'fourfold(vector_of(%d, 36))', [ 0, 5, 7.2, 8.4 ] ],
	[ 'fourfold(v)', '<=>', 'fourfold(vector_of(%d, 36))', [ 0, 0.3, 0.55, 0.7 ] ],
	[ '(v[1:34])', '<+>', 'vector_of(%d, 34)', [ 0, 14, 18 ] ],
	[ 'cell', '<=>', 'cell_of(%d)', [ 0, 0.01, 0.2 ] ],
	[ 'w', '<~~>', 'left(md5((%d)::text), 6)', [ 0, 3, 4 ] ],
	[ 'bits', '<->', 'hashint8extended(%d, 0)::sketch(64)', [ 0, 20, 23 ] ],
	[ 'place', '<->', 'place_of(%d)', [ 0, 2, 9.5 ] ]);
my @pgvector_distances = map { [ '(v::vector(36))', $_->[1], "$_->[2]::vector", $_->[3] ] } @distances[ 0, 1 ];

my %functions = ('<->' => 'sketchnn_l2_distance', '<=>' => 'sketchnn_cosine_distance', '<#>' => 'sketchnn_negative_inner_product');

my @tables = qw(plain plain plain keyed keyed trailed partitioned inherited viewed guarded policed policed united remote sharded);

# In these, @D is the distance, @T the table, @W a condition, and @K and @N are numbers.  Each returns
# (id, d).  The first list asks for the nearest few, and has the rows of the second to choose from.
my $rows = 'SELECT id, @D AS d FROM @T WHERE @W';
my $joined = 'SELECT id, @D AS d FROM @T JOIN kinds USING (kind) WHERE @W AND kinds.odd';
my $labelled = 'SELECT id, @D AS d FROM @T LEFT JOIN levels ON level = (@D) WHERE @W';
my @noted = map { "SELECT id, \@D AS d FROM \@T $_ AND \@W" } (
	'JOIN notes USING (id) WHERE author < 2', 'JOIN notes USING (id) WHERE author > 1',
	'JOIN (SELECT label, id AS note FROM notes) n ON label = tag WHERE note < 4',
	'LEFT JOIN (SELECT id AS note FROM notes WHERE author > 0) n ON note = id WHERE note IS NULL',
	'JOIN notes USING (id) JOIN kinds USING (kind) WHERE (author = 3 OR id < 9) AND kinds.odd');
my @nearest = (
	(map { [ "$_ ORDER BY d LIMIT \@K OFFSET \@N", $_ ] } @noted),
	[ "$noted[0] ORDER BY d, id LIMIT \@K FOR UPDATE", $noted[0] ],
	(map { [ "$rows ORDER BY d LIMIT \@K", $rows ] } 1 .. 3),
	[ "$rows ORDER BY d LIMIT \@K OFFSET \@N", $rows ],
	[ "$rows ORDER BY d, id DESC LIMIT \@K OFFSET \@N", $rows ],
	[ "$rows ORDER BY d, \@E LIMIT \@K", $rows ],
	[ "$rows AND kind = 3 ORDER BY kind, d LIMIT \@K", "$rows AND kind = 3" ],
	[ "$joined ORDER BY d LIMIT \@K OFFSET \@N", $joined ],
	[ "$labelled ORDER BY d LIMIT \@K", $labelled ],
	[ "SELECT * FROM ($rows ORDER BY d) s LIMIT \@K OFFSET \@N", $rows ],
	[ "SELECT * FROM ($rows ORDER BY d LIMIT \@K) s ORDER BY d", $rows ],
	[ "WITH s AS MATERIALIZED ($rows ORDER BY d LIMIT \@K) SELECT * FROM s ORDER BY d", $rows ],
	[ "WITH s AS ($rows) SELECT * FROM s ORDER BY d LIMIT \@K", $rows ],
	[ "SELECT s.* FROM ($rows ORDER BY d LIMIT \@K) s LEFT JOIN levels ON level = d ORDER BY d", $rows ],
	[ "$rows ORDER BY d LIMIT \@K FOR UPDATE", $rows ],
	[ "$rows ORDER BY d, id LIMIT \@K FOR SHARE SKIP LOCKED", $rows ]);

# The same in other forms of the order.  @F is a form of @D, and @O its direction.
my $formed = 'SELECT id, @F AS d FROM @T WHERE @W';
push @nearest, map { [ "$formed ORDER BY d \@O$_", $formed ] } ' LIMIT @K', ' LIMIT @K OFFSET @N', ', id LIMIT @K OFFSET @N';
push @nearest, [ "SELECT * FROM ($formed ORDER BY d \@O) s LIMIT \@K", $formed ];

my @rising = ('(@D)', '(@D) / 2 + 7', '((@D)::real)::float8', 'round((@D)::numeric, 1)::float8');
my @falling = ('1 - (@D)', '(@D) * -1', '-(@D)', '(2 - (@D)) / 2', '1 / (1.25 + (@D))', 'exp(-(@D))');

# Rankings, which are exact unless the settings allow more.  @G is @F, or a formula with a column.
my $boosted = 'SELECT id, (@G)::float8 AS d FROM @T WHERE @W';
my $grouped = 'SELECT id / 3, @F FROM @T WHERE @W';
my $page = 'LIMIT @K OFFSET @N';
my @rankings = (
	(map { [ "$boosted ORDER BY d \@O, id $page", $boosted ] } 1 .. 4),
	[ "SELECT id, ((\@D) + author / 500.0)::float8 AS d FROM \@T LEFT JOIN notes USING (id) WHERE \@W ORDER BY d NULLS FIRST, id $page",
		'SELECT id, ((@D) + author / 500.0)::float8 FROM @T LEFT JOIN notes USING (id) WHERE @W' ],
	[ "SELECT id, d FROM (SELECT id, \@F AS d, rank() OVER (ORDER BY \@F \@O) AS r FROM \@T WHERE \@W) s ORDER BY r, id $page", $formed ],
	[ "SELECT id, d FROM (SELECT id, (\@G)::float8 AS d, row_number() OVER (ORDER BY \@G \@O, id) AS r FROM \@T WHERE \@W ORDER BY r $page) s",
		$boosted ],
	[ "SELECT DISTINCT id / 3, \@F FROM \@T WHERE \@W AND id % 3 = 1 ORDER BY 2 \@O, 1 $page", $grouped ],
	(map { [ "SELECT id / 3, \@M(\@F) FROM \@T WHERE \@W GROUP BY 1 $_ ORDER BY 2 \@O, 1 $page", $grouped ] } '', 'HAVING id / 3 % 2 = 0'),
	[ "SELECT id / 3, min(\@D) FROM \@T WHERE \@W GROUP BY 1 HAVING \@H ORDER BY 2, 1 $page", 'SELECT id / 3, @D FROM @T WHERE @W' ],
	[ "SELECT id / 3, 1 - min(\@D)::float8 FROM \@T WHERE \@W GROUP BY 1 ORDER BY 2 DESC, 1 $page", 'SELECT id / 3, 1 - (@D)::float8 FROM @T WHERE @W' ],
	[ "SELECT id % 5, \@M(\@G)::float8 FROM \@T WHERE \@W GROUP BY 1 ORDER BY \@M(\@G) \@O, 1 $page", 'SELECT id % 5, (@G)::float8 FROM @T WHERE @W' ],
	[ "SELECT author, \@M(\@F) FROM \@T JOIN notes USING (id) WHERE \@W GROUP BY 1 ORDER BY 2 \@O, 1 $page",
		'SELECT author, @F FROM @T JOIN notes USING (id) WHERE @W' ],
	[ "SELECT * FROM (SELECT DISTINCT ON (id / 3) id / 3 AS id, \@F AS d FROM \@T WHERE \@W ORDER BY 1, 2 \@P) s ORDER BY d \@O, id $page", $grouped ],
	[ "SELECT * FROM (SELECT DISTINCT ON (tag) id, \@F AS d FROM \@T WHERE \@W ORDER BY tag, 2 \@O, id DESC) s ORDER BY d \@O, id $page", $formed ]);

my @rising_formulas = (
	'(@D) * (1 + id / 7500.0)', "(\@D) + (day - date '2020-01-01') / 900.0", '(@D) + kind * 0.01', '(@D) - ln(id) / 50', '(@D) * (kind - 1)',
	'CASE WHEN kind = 3 THEN (@D) * 0.9 ELSE (@D) END', 'coalesce(kind, 9) * -0.02 + (@D)', '(@D) / least(2, 1 + id / 2000.0)',
	"(\@D) + extract(epoch FROM timestamptz '2021-01-01' - day) / (SELECT 1e8)", '(@D) + id / 100');
my @falling_formulas = (
	'0.9 * (1 - (@D)) + 0.1 * id / 1500', "(30 - (\@D)) * power(0.999, date '2021-01-01' - day)", 'kind / 50.0 - (@D)',
	'round((abs(id - 700) / 4000.0 - (@D))::numeric, 1)');

# These have one right answer, row for row.
my @exact = (
	'SELECT 0, min(@D) FROM @T WHERE @W',
	'SELECT count(*), @D FROM @T WHERE @W GROUP BY 2 ORDER BY 2 LIMIT @K',
	'SELECT DISTINCT 0, @D FROM @T WHERE @W ORDER BY 2 LIMIT @K',
	'SELECT DISTINCT ON (@D) id, @D FROM @T WHERE @W ORDER BY @D, id LIMIT @K',
	'SELECT DISTINCT ON (kind) kind, @D FROM @T WHERE @W AND kind = 3 ORDER BY kind, @D',
	'SELECT rank() OVER (ORDER BY @D), @D FROM @T WHERE @W ORDER BY 2 LIMIT @K',
	'SELECT * FROM (SELECT rank() OVER (ORDER BY @D) r, @D FROM @T WHERE @W) s WHERE r <= 3 LIMIT @K',
	"SELECT * FROM ($rows ORDER BY d FETCH FIRST \@K ROWS WITH TIES) s ORDER BY d, id",
	"SELECT 0, d FROM ($rows ORDER BY d OFFSET \@N) s",
	"SELECT 0, d FROM ($rows ORDER BY d LIMIT nullif(\@K, \@K) OFFSET \@N) s",
	"$rows ORDER BY d, id",
	"$rows ORDER BY d DESC, id LIMIT \@K",
	"SELECT count(*), level FROM \@T JOIN levels ON level = (\@D) WHERE \@W GROUP BY 2 ORDER BY 2 LIMIT \@K",
	"SELECT count(*), max(d) FROM ($rows ORDER BY d) s",
	"SELECT 0, d FROM ($formed ORDER BY d \@O OFFSET \@N) s",
	'SELECT 0, max(@F) FROM @T WHERE @W',
	'SELECT row_number() OVER (ORDER BY @F @O), @F FROM @T WHERE @W ORDER BY 1 LIMIT @K',
	'SELECT count(*), min(@D) FROM @T WHERE @W GROUP BY id / 3 ORDER BY 2, 1 LIMIT @K',
	'SELECT id / 3, max(@D) FROM @T WHERE @W GROUP BY 1 ORDER BY min(@D), 1 LIMIT @K',
	'SELECT 0, min((@D) * (1 + id / 100.0)) FROM @T WHERE @W',
	'SELECT count(*) OVER (), @D FROM @T WHERE @W ORDER BY 2 LIMIT @K',
	'SELECT count(*), sum(id) FROM @T WHERE @W AND @B',
	'SELECT count(*), sum(id + n) FROM generate_series(1, 3) n JOIN @T ON @J WHERE @W',
	'SELECT count(*), sum(id + n) FROM generate_series(1, 3) n LEFT JOIN @T ON @J AND @W AND kind = n');

sub random_bound
{
	my ($distance, $bounds) = @_;
	my $bound = pick(@$bounds, @$bounds, @$bounds, "'NaN'::float8", "'-Infinity'::float8", '(SELECT NULL::float8)');

	return pick(
		"$distance < $bound", "$distance <= $bound", "$bound >= $distance", "$distance = $bound",
		"1 - ($distance) > 1 - ($bound)", "($distance) * -3 >= -3 * ($bound)", "($distance)::real <= $bound",
		"round(($distance) * 8) <= 8 * ($bound)", "-round(($distance) * 2) > -2 * ($bound)");
}

# The first can be answered by other indexes or by key columns, or by nothing.
sub random_condition
{
	my @filters = (
		'id % 3 = 0', 'id % 101 = 7', 'id + 0 < 0', 'id < 0', 'kind = 3', 'kind IN (1, 3) AND id > 400', 'kind IS NULL',
		'id BETWEEN 700 AND 760', 'id < 20 OR kind = 5', 'kind >= 5::bigint', 'kind = ANY (ARRAY[NULL, 2, (SELECT 4)])',
		'ARRAY[id % 13] @> ARRAY[4]', "tag = 't1'", "tag IN ('t2', 't44', 'none')", "tag = 't3' AND kind = 3",
		'tag IS NULL', "day > '2020-03-08'", "day < '2020-01-20 12:00'::timestamptz", 'id IN (SELECT level * 37 FROM levels)',
		'id < 9 OR id IN (SELECT n.id FROM notes n WHERE author = 5)', 'id NOT IN (SELECT n.id FROM notes n WHERE author > 2)',
		'v IS NOT NULL', 'v IS NULL OR id % 200 = 0');

	return pick('true', 'true', (map { pick(@filters) } 1 .. 4), '@B', '@B', '(' . pick(@filters) . ') AND @B', '@D > 3');
}

sub random_settings
{
	my @effort = (
		'sketchnn.recall = 0.95', 'sketchnn.recall = 0.95', 'sketchnn.recall = 0.01', 'sketchnn.recall = 0.5', 'sketchnn.recall = 1',
		'sketchnn.candidates = 20; SET LOCAL sketchnn.rerank = 3');
	my %chances = (enable_seqscan => 0.5, enable_sort => 0.5, enable_nestloop => 0.3, 'sketchnn.planner_additions' => 0.05);
	my @plan = map { "$_ = off" } grep { rand() < $chances{$_} } sort keys %chances;

	return join '', map { "SET LOCAL $_; " } pick(@effort), @plan;
}

# The arguments of verdict() in differential.sql.
sub random_statement
{
	my ($has_pgvector) = @_;
	my ($value, $operator, $make_query, $bounds) = @{ pick(@distances, $has_pgvector ? @pgvector_distances : ()) };
	my $kind = pick(qw(nearest nearest nearest exact exact ranking ranking));
	my ($statement, $choice) = $kind eq 'exact' ? pick(@exact) : @{ pick($kind eq 'nearest' ? @nearest : @rankings) };
	my $allows_ranking = rand() < 0.5 && !($kind eq 'exact' && $statement =~ /DISTINCT|rank|row_number/);
	my $means = pick(qw(plain plain cursor prepared lateral subquery));

	# Some queries are rows, some are zero vectors, and some are NULL.
	my $query = sprintf $make_query, pick(1 + int rand 1200, -1 - int rand 1000, -1 - int rand 1000);
	$query = "(CASE WHEN false THEN $query END)" if rand() < 0.03;

	my $operand = { prepared => '$1', lateral => 'asked.q', subquery => "(SELECT $query)" }->{$means} // $query;
	my $falls = rand() < 0.6;
	my $order = $statement =~ /\@O/ ? ($falls ? 'DESC' : 'ASC') . pick('', ' NULLS FIRST', ' NULLS LAST') : $statement =~ /(DESC|NULLS FIRST), (1|id) LIMIT/ ? $1 : 'ASC';
	my %parts = (
		W => '(' . random_condition() . ')',
		B => random_bound('@D', $bounds),
		H => random_bound('min(@D)', $bounds),
		J => random_bound("$value $operator " . ($make_query =~ s/%d/n * 50/r), $bounds),
		F => pick($falls ? @falling : @rising),
		G => pick($falls ? @falling_formulas : @rising_formulas),
		M => $falls ? 'max' : 'min',
		O => $order,
		P => ($falls ? 'DESC' : 'ASC') . pick('', ' NULLS FIRST', ' NULLS LAST'),
		T => pick($statement =~ /FOR (UPDATE|SHARE)/ ? grep { !/united/ } @tables : @tables),
		K => pick(0, 1, 2, 10, 10, 10, 37, 120, 2000),
		N => pick(0, 3, 10, 45),
		E => "$value $operator " . sprintf($make_query, 5),
		D => $kind eq 'ranking' && $value eq 'v' && rand() < 0.3 ? "$functions{$operator}($value, $operand)"
		: rand() < 0.1 ? "$operand $operator $value" : "$value $operator $operand");

	$choice = undef if $kind eq 'ranking' && !$allows_ranking;

	my @texts = ($statement, $choice, $choice && $statement =~ /OFFSET \@N/ ? $statement : undef);

	# An earlier page, which must have none of its rows.  A ranking gives way to the sort only on its
	# first page, so its pages are of one size.
	if ($kind ne 'ranking') { $texts[2] &&= $texts[2] =~ s/LIMIT \@K OFFSET \@N/LIMIT \@N/r; }
	else { $texts[2] = $texts[2] && $parts{N} >= $parts{K} ? $texts[2] =~ s/OFFSET \@N/OFFSET 0/r : undef; }
	for my $text (grep { defined } @texts)
	{
		$text =~ s/LIMIT \@K/LIMIT \$2/ if $means eq 'prepared';
		1 while $text =~ s/@([BDEFGHJKMNOPTW])/$parts{$1}/;
		$text = "SELECT s.* FROM (SELECT $query AS q OFFSET 0) asked, LATERAL ($text) s" if $means eq 'lateral';
	}
	return (random_settings() . ($allows_ranking ? 'SET LOCAL sketchnn.approximate = ranking;' : ''), $means, $query, $parts{K}, $order, @texts);
}

1;
