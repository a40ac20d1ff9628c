# sketchnn_check finds each kind of damage and names its page, and passes what a crash leaves.
use strict;
use warnings;

use Config;
use Test::More;

use SketchnnFiles;
use SketchnnNode;

plan skip_all => 'line pointers are read as little-endian' if $Config{byteorder} !~ /^1/;

my $node = start_node('main', no_data_checksums => 1, settings => 'autovacuum = off');

# One index of each kind is built; the others get its file, damaged.
my %columns = (vectors => 'v', narrow => 'v', balls => 'v', guests => 'v', keys => '(id / 300), v', words => 'word');
$node->safe_psql(
	'postgres', q{
	SELECT setseed(0.5);
	CREATE TABLE t AS SELECT id, array_agg(random()::real) AS v, left(md5(id::text), 8) AS word
		FROM generate_series(1, 1100) id, generate_series(1, 40) GROUP BY id ORDER BY id;
	INSERT INTO t VALUES (0, NULL, repeat('long', 2500));
	CREATE INDEX vectors ON t USING sketchnn (v) WITH (width = 1);
	CREATE INDEX balls ON t USING sketchnn (v);
	CREATE INDEX guests ON t USING sketchnn (v) WITH (spill = on);
	CREATE INDEX keys ON t USING sketchnn ((id / 300), v);
	CREATE INDEX narrow ON t USING sketchnn (v) WITH (width = 4, split = off);
	CREATE INDEX words ON t USING sketchnn (word) WHERE id < 300;
	DELETE FROM t WHERE id = 1;
	CREATE TABLE newer AS SELECT v FROM t LIMIT 5;
	CREATE INDEX version ON newer USING sketchnn (v)});

# Of the metapage, of a leaf and a ball of 40 dimensions, and of a node.
my %meta = (magic => 24, version => 28, length => 52, encoder => 60, root => 72, max_error => 80, curve => 120,
	first_free => 2568, null_rows => 2584);
my %leaf = (owner => 24, count => 32, bits => 64, offsets => 192, factors => 256, locators => 5440, sketches => 6784);
my %ball = (stamp => 24, count => 36, level => 38, centroid => 44, guests => 58, locators => 64, bits => 1280, targets => 6144, numbers => 7360);
my %keyed_ball = (codes => 5888);
my %node = (links => 8, owner => 24, kind => 32, threshold => 40, slope => 48);

# Each case changes $file and returns the page to be named.
my ($file, @items, @leaves, @balls);

sub get { my ($at, $format) = @_; return unpack $format, substr $file, $at, 8; }

sub put
{
	my ($at, $format, @values) = @_;
	my $bytes = pack $format, @values;

	substr($file, $at, length $bytes) = $bytes;
	return int($at / PAGE);
}

sub flip { my ($at) = @_; return put($at, 'C', get($at, 'C') ^ 1); }
sub item { my ($kind, $n) = @_; return (grep { $_->{kind} eq $kind } @items)[ $n // 0 ]; }
sub row { return item('row', 100); }
sub dead_row { return (grep { substr($file, $_->{at}, 7) eq pack('SSSC', 0, 0, 1, 1) } @items)[0]; }
sub row_fragment { return (grep { $_->{size} > 8100 && get($_->{at} + 4, 'S') } @items)[0]; }
sub in_leaf { my ($field, $n) = @_; return $leaves[ $n // 0 ] * PAGE + $leaf{$field}; }
sub in_ball { my ($field, $n) = @_; return $balls[ $n // 0 ] * PAGE + $ball{$field}; }
sub in_root { return in_ball($_[0], -1); }
sub plane { return (grep { $_->{kind} eq 'node' && get($_->{at} + $node{kind}, 'L') == 1 } @items)[0]; }
sub in_node { my ($field) = @_; return plane()->{at} + $node{$field}; }

sub append_page
{
	$file .= shift;
	return length($file) / PAGE - 1;
}

# Removes the entry of the deleted row, as VACUUM does before it frees the item.
sub drop_dead_entry
{
	my $dead = dead_row;
	my $locator = $dead->{block} << get(51, 'C') | ($dead->{pointer} % PAGE - 24) / 4;

	for my $start (map { $_ * PAGE } @leaves)
	{
		my $last = get($start + $leaf{count}, 'L') - 1;
		my ($entry) = grep { get($start + $leaf{locators} + 4 * $_, 'L') == $locator } 0 .. $last;
		my $places = sub {
			my ($n) = @_;
			my $block = $start + ($n >> 4) * 256;
			return ((map { $block + $leaf{bits} + 16 * $_ + $n % 16 } 0 .. 7),
				(map { my $at = $block + $leaf{$_} + 4 * ($n % 16); $at .. $at + 3 } qw(offsets factors)),
				map { my $at = $start + $leaf{$_} + 4 * $n; $at .. $at + 3 } qw(locators sketches));
		};

		next unless defined $entry;
		my @from = $places->($last);
		put($_, 'C', get(shift @from, 'C')) for $places->($entry);
		return put($start + $leaf{count}, 'L', $last);
	}
	die 'the deleted row has no entry';
}

my @cases = (
	[ 'magic', vectors => qr/metapage is malformed/, sub { flip($meta{magic}) } ],
	[ 'dimensions', vectors => qr/malformed/, sub { put($meta{length}, 'l', 41) } ],
	[ 'lost encoder', vectors => qr/metapage is malformed/, sub { put($meta{encoder}, 'L', 0) } ],
	[ 'largest error', vectors => qr/largest error/, sub { put($meta{max_error}, 'd', 1e-9) } ],
	[ 'curve', vectors => qr/curve is malformed/, sub { put($meta{curve}, 'f', 'NaN') } ],
	[ 'link past the end', vectors => qr/past the end/, sub { put($meta{root}, 'LL', 9999, 0); 9999 } ],
	[ 'page kind', vectors => qr/expected kind/, sub { put(row()->{block} * PAGE + 20, 'L', 7) } ],
	[ 'line pointer', vectors => qr/line pointer/, sub { flip(row()->{pointer}) } ],
	[ 'overlap', vectors => qr/overlap/, sub { put(row()->{pointer}, 'L', get(row()->{pointer} + 4, 'L')) } ],
	[ 'item kind', vectors => qr/item is malformed/, sub { put(row()->{at} + 6, 'C', 9) } ],
	[ 'null as NaN', vectors => qr/list of another kind/, sub { put(item('null')->{at} + 6, 'C', 2) } ],
	[ 'coordinate', vectors => qr/not hold that row's value/, sub { flip(row()->{at} + 40) } ],
	[ 'rounding error', vectors => qr/not hold that row's value/, sub { put(row()->{at} + 24, 'f', 0) } ],
	[ 'letter', words => qr/not hold that row's value/, sub { flip(row()->{at} + 9) } ],
	[ 'row twice', vectors => qr/repeats an item/, sub { put(dead_row()->{at}, 'SSS', 0, 0, 2); (grep { get($_->{at}, 'a6') eq pack('SSS', 0, 0, 2) } @items)[-1]{block} } ],
	[ 'row outside the table', vectors => qr/outside the table/, sub { put(dead_row()->{at}, 'SSS', 9, 9, 1) } ],
	[ 'lost row', vectors => qr/has no item/, sub { my $page = get(row()->{at} + 2, 'S'); put(row()->{at}, 'SSS', 0, 0, 1); $page } ],
	[ 'fragment', words => qr/broken chain/, sub { flip(row_fragment()->{at} + 30); (grep { $_->{chained} && $_->{kind} eq 'row' } @items)[0]{block} } ],
	[ 'node that names a row', vectors => qr/names one/, sub { put(item('node')->{at}, 'SSS', 0, 0, 1) } ],
	[ 'node kind', vectors => qr/node is missing or malformed/, sub { put(in_node('kind'), 'L', 9) } ],
	[ 'cycle', vectors => qr/node is missing or malformed/, sub { put(in_node('links'), 'LL', get($meta{root}, 'L'), 1) } ],
	[ 'slope', vectors => qr/slope/, sub { put(in_node('slope'), 'd', 1e3) } ],
	[ 'threshold', vectors => qr/sends elsewhere/, sub { put(in_node('threshold'), 'd', -1e9); $leaves[0] } ],
	[ 'leaf owner', vectors => qr/does not belong/, sub { flip(in_leaf('owner')) } ],
	[ 'leaf of zeros', vectors => qr/expected kind/, sub { put($leaves[1] * PAGE, 'x' . PAGE) } ],
	[ 'lost last page', vectors => qr/past the end/, sub { substr($file, -PAGE()) = ''; $leaves[-1] } ],
	[ 'stray leaf', vectors => qr/No node leads/, sub { append_page(substr $file, $leaves[0] * PAGE, PAGE) } ],
	[ 'overfull leaf', vectors => qr/more entries than fit/, sub { put(in_leaf('count'), 'L', 5000) } ],
	[ 'lost entries', vectors => qr/has 0 entries/, sub { put(in_leaf('count', 1), 'L', 5) } ],
	[ 'entry without a row', vectors => qr/is missing/, sub { put(in_leaf('locators'), 'L', get($meta{root}, 'L')) } ],
	[ 'entry of another leaf', vectors => qr/sends elsewhere|wrong narrow/, sub { put(in_leaf('locators'), 'L', get(in_leaf('locators', 1), 'L')) } ],
	[ 'wide sketch', vectors => qr/wrong wide sketch/, sub { flip(in_leaf('bits')) } ],
	[ 'wide factor', vectors => qr/wrong wide sketch/, sub { put(in_leaf('factors'), 'f', 1.1 * get(in_leaf('factors'), 'f')) } ],
	[ 'wide sketch of a word', words => qr/wrong wide sketch/, sub { flip(in_ball('bits')) } ],
	[ 'narrow sketch', narrow => qr/wrong narrow sketch/, sub { flip(in_leaf('sketches')) } ],
	[ 'sketch in a ball', balls => qr/wrong wide sketch/, sub { flip(in_ball('bits')) } ],
	[ 'sketch of a centroid', balls => qr/wrong wide sketch/, sub { flip(in_root('bits')) } ],
	[ 'centroid', balls => qr/wrong wide sketch/, sub { put(item('centroid')->{at} + 40, 'C8', (0) x 8); $balls[-1] } ],
	[ 'lost centroid', balls => qr/centroid .* is missing/, sub { flip(item('centroid')->{at} + 8); $balls[-1] } ],
	[ 'other centroid', balls => qr/different centroids/, sub { put(in_ball('centroid'), 'L', get(in_ball('centroid', 1), 'L')) } ],
	[ 'radius', balls => qr/outside the radius/, sub { put(in_root('numbers'), 'S', 0x3c00); get(in_root('targets'), 'L') } ],
	[ 'level', balls => qr/not at the level/, sub { put(in_ball('level'), 'SL', 1, 0); put(in_ball('count'), 'S', 5) } ],
	[ 'stamp', balls => qr/stamp is ahead/, sub { put(in_ball('stamp'), 'L', 5) } ],
	[ 'overfull ball', balls => qr/more entries than fit/, sub { put(in_ball('count'), 'S', 5000) } ],
	[ 'too many guests', guests => qr/more entries than fit/, sub { put(in_ball('guests'), 'S', 304) } ],
	[ 'guest of a parent', guests => qr/more entries than fit/, sub { put(in_root('guests'), 'S', 1) } ],
	[ 'sketch of a guest', guests => qr/wrong wide sketch/, sub { my $n = get(in_ball('count'), 'S'); flip(in_ball('bits') + ($n >> 4) * 256 + $n % 16) } ],
	[ 'stray ball', balls => qr/No entry leads/, sub { append_page(substr $file, $balls[0] * PAGE, PAGE) } ],
	[ 'lost ball', balls => qr/No entry leads/, sub { my $last = get(in_root('count'), 'S') - 1; put(in_root('count'), 'S', $last); get(in_root('targets') + 4 * $last, 'L') } ],
	[ 'entry for another row', balls => qr/has 0 entries/, sub { put(in_ball('numbers') + 2, 'S', 999); get(in_ball('locators') + 4, 'L') >> get(51, 'C') } ],
	[ 'used page among the free', balls => qr/free pages/, sub { put($meta{first_free}, 'L', $balls[0]) } ],
	[ 'key', keys => qr/has 0 entries with its row's keys|range of keys/, sub { flip($balls[0] * PAGE + $keyed_ball{codes}) } ],
	[ 'range of keys', keys => qr/range of keys/, sub { put($balls[-1] * PAGE + $keyed_ball{codes}, 'LL', 1, 1); $balls[0] } ],
	[ 'lost list of NULL rows', balls => qr/in no list/, sub { put($meta{null_rows}, 'L', 0) } ],
	[ 'cycle of NULL rows', balls => qr/list .* is broken/, sub { my $link = item('blob', -1); put($link->{at} + 8, 'L', $link->{block}) } ],
	[ 'page of zeros', vectors => undef, sub { append_page("\0" x PAGE) } ],
	[ 'dead row without an entry', vectors => undef, \&drop_dead_entry ],
	[ 'orphan fragment', words => undef, sub { append_page(substr $file, row_fragment()->{block} * PAGE, PAGE) } ]);

# An index is quick to build while its predicate passes no row.
$node->safe_psql(
	'postgres',
	join '',
	q{CREATE FUNCTION filled() RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT false';},
	(map {
		my ($name, $kind) = @$_;
		my $rows = $kind eq 'words' ? 'id < 300' : 'true';
		qq{CREATE INDEX "$name" ON t USING sketchnn ($columns{$kind}) WHERE filled() AND $rows;}
	} @cases),
	q{CREATE OR REPLACE FUNCTION filled() RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT true'});

my %paths = relation_paths($node);
my %pages;

$node->stop;
for my $case (@cases)
{
	my ($name, $kind, undef, $damage) = @$case;

	$file = read_bytes($paths{$kind});
	@items = items_of($file);
	@leaves = pages_of_kind($file, 'leaf');
	@balls = pages_of_kind($file, 'ball');
	$pages{$name} = $damage->();
	write_bytes($paths{$name}, $file);
}
$file = read_bytes($paths{version});
put($meta{version}, 'L', 4);
write_bytes($paths{version}, $file);
$node->start;

sub errors_of { return ($node->psql('postgres', "\\set VERBOSITY verbose\n$_[0]"))[2]; }
sub check { return errors_of(qq{SELECT sketchnn_check('"$_[0]"')}); }

is(check($_), '', "$_ passes")
  for (sort keys %columns), 'page of zeros', 'dead row without an entry', 'orphan fragment';
for my $case (grep { $_->[2] } @cases)
{
	my ($name, undef, $detail) = @$case;

	like(check($name), qr/XX002: index "$name" is corrupted.* page $pages{$name}\nDETAIL: .*(?:$detail).*\nHINT: .*REINDEX/, $name);
}

like(errors_of($_), qr/0A000: index "version" has unknown format version 4\n.*\nHINT: .*REINDEX/, "an unknown version: $_")
  for (map { "SELECT sketchnn_$_('version')" } qw(check stats evaluate calibrate)),
  'INSERT INTO newer TABLE newer', 'VACUUM newer', q{SET enable_sort = off; SELECT FROM newer ORDER BY v <-> '{1}'};
is(errors_of(qq{REINDEX INDEX "$_"; SELECT sketchnn_check('"$_"')}), '', "REINDEX mends $_") for qw(version magic);

done_testing();
