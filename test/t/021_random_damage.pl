# Whatever bytes of an index are damaged, each statement ends with an answer or a clear error.
use strict;
use warnings;

use Config;
use Test::More;

use SketchnnFiles;
use SketchnnNode;

plan skip_all => 'line pointers are read as little-endian' if $Config{byteorder} !~ /^1/;

my $copies = soak(12, 250);
my $node = start_node('main', no_data_checksums => 1, settings => "autovacuum = off\njit = off");
my %kinds = (
	vectors => { value => 'noise(40)', operator => '<->', options => '' },
	short => { value => 'noise(3)', operator => '<=>', options => 'real_cosine_ops) WITH (width = 1' },
	flat => { value => 'noise(40)', operator => '<->', options => ') WITH (width = 6, split = off' },
	words => { value => q{CASE id WHEN 5 THEN repeat('long', 2100) ELSE 'é' || left(md5(random()::text), 6) END}, operator => '<~~>', options => '' },
	sketches => { value => q{('x' || md5(random()::text))::bit(128)::varbit::sketch}, operator => '<->', options => '' });
my @kinds = sort keys %kinds;

# Each copy starts empty, and gets the files of its original.
$node->safe_psql('postgres',
	q{CREATE FUNCTION noise(n int) RETURNS real[] LANGUAGE sql AS 'SELECT array_agg(random()::real) FROM generate_series(1, n)'});
for my $kind (@kinds)
{
	my ($value, $options) = @{ $kinds{$kind} }{qw(value options)};

	$node->safe_psql(
		'postgres', join '', qq{
		SELECT setseed(0.5);
		CREATE TABLE $kind AS SELECT id, $value AS v FROM generate_series(1, 1050) id;
		INSERT INTO $kind VALUES (0, NULL);
		CREATE INDEX ${kind}_v ON $kind USING sketchnn (v $options);
		VACUUM FREEZE $kind;},
		map { "CREATE TABLE $kind$_ (LIKE $kind INCLUDING INDEXES);" } 1 .. $copies);
}

# Most bytes are values, which steer nothing, so most damage goes where the structure is.
sub damaged
{
	my ($file, $items) = @_;
	my @leaves = map { pages_of_kind($file, $_) } qw(leaf ball);
	my @structure = grep { $_->{kind} ne 'row' || $_->{chained} } @$items;
	my @places = (
		sub { 24 + rand 88 },
		sub { 112 + rand 60 },
		sub { 2560 + rand 16 },
		sub { PAGE * $leaves[ rand @leaves ] + 24 + rand 32 },
		sub { PAGE * int(rand length($file) / PAGE) + 10 + rand 30 },
		sub { $items->[ rand @$items ]{pointer} + rand 4 },
		sub { $items->[ rand @$items ]{at} + rand 8 },
		sub { $items->[ rand @$items ]{at} + 8 + rand 8 },
		sub { $structure[ rand @structure ]{at} + rand 80 },
		sub { my $item = $structure[ rand @structure ]; $item->{at} + rand $item->{size} },
		sub { PAGE * $leaves[ rand @leaves ] + 64 + rand(PAGE - 64) });
	my $place = $places[ rand @places ];

	for (0 .. rand() ** 3 * 60)
	{
		my $at = int $place->();
		my $old = ord substr $file, $at, 1;

		# The position in the WAL is the server's affair.
		next if $at % PAGE < 10 || $at >= length $file;
		substr($file, $at, 1) = chr((0, 255, 127, $old ^ 1 << rand 8, rand 256)[ rand 5 ]);
	}
	return $file;
}

my %paths = relation_paths($node);

$node->stop;
srand($ENV{SKETCHNN_SEED} // 1);
for my $kind (@kinds)
{
	my $file = read_bytes($paths{"${kind}_v"});
	my @items = items_of($file);

	for my $copy (map { "$kind$_" } 1 .. $copies)
	{
		write_bytes($paths{$copy}, read_bytes($paths{$kind}));
		write_bytes($paths{"${copy}_v_idx"}, damaged($file, \@items));
	}
}
$node->start;

my $expected = join '|', q{XX002: index .*\n(DETAIL: .*\n)?HINT: .*REINDEX},
  q{0A000: index .* has unknown format version},

  # The server verifies a page's header itself.
  q{XX001: invalid page in block};

for my $kind (@kinds)
{
	my ($value, $operator) = @{ $kinds{$kind} }{qw(value operator)};
	my $script = join '', map {
		my $search = "SELECT id FROM $_ ORDER BY v $operator (SELECT v FROM $kind WHERE id = 7)";
		qq{
		SELECT sketchnn_check('${_}_v_idx');
		SELECT rows FROM sketchnn_stats('${_}_v_idx');
		$search LIMIT 10;
		SELECT count(*) FROM ($search OFFSET 0) every;
		SET sketchnn.recall = 1;
		$search LIMIT 10;
		RESET sketchnn.recall;
		SELECT k FROM sketchnn_calibrate('${_}_v_idx', queries => 2);
		INSERT INTO $_ SELECT id, $value FROM generate_series(2001, 2500) id;
		DELETE FROM $_ WHERE id % 3 = 2;
		VACUUM $_;}
	} map { "$kind$_" } 1 .. $copies;
	my (undef, $output, $errors) = $node->psql(
		'postgres', "\\set VERBOSITY verbose\nSELECT setseed(0.25); SET statement_timeout = '1min';
		SET enable_sort = off; $script SELECT 'survived'", on_error_stop => 0);
	my @errors = split /^(?=psql:)/m, $errors;

	like($output, qr/survived$/, "$kind: the connection survives");
	is(join('', grep { !/$expected/ } @errors), '', "$kind: every error is a clear one");
	ok((grep { /XX002/ } @errors), "$kind: damage is noticed");
}

done_testing();
