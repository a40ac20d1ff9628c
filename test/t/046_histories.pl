# After seeded random histories, an index has the recall of a fresh one, at about its counted work.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $seed = $ENV{SKETCHNN_SEED} // 1;
my $node = start_node('histories', settings => "autovacuum = off\njit = off\nenable_seqscan = off\n");

# A row's value depends on its key and on the table's current model and scale.
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION noise(a bigint, b bigint) RETURNS float8 IMMUTABLE
		RETURN hashint8extended(a * 20011 + b, 1) / 9223372036854775808::float8;
	CREATE FUNCTION value_of(key int, model int, scale float8) RETURNS real[] IMMUTABLE RETURN ARRAY(
		SELECT scale * (2 * noise(-model, j) + noise(-1000 * model - key / 100 % 60, j)
			+ noise(key, 0) * noise(-500 - key / 100 % 60, j) + noise(key, j) / 2) FROM generate_series(1, 40) j);
	CREATE TABLE queries (q real[]);

	CREATE FUNCTION judge(source regclass, op text, OUT recall float8, OUT work float8) LANGUAGE plpgsql AS $$
	DECLARE
		search text := format('SELECT ARRAY(SELECT v %s $1 FROM %s ORDER BY 1 LIMIT 10)', op, source);
		q real[];
		found float8[];
		truth float8[];
	BEGIN
		recall := 0;
		work := 0;
		FOR q IN TABLE queries LOOP
			EXECUTE replace(search, 'SELECT v', 'SELECT v[:]') INTO truth USING q;
			EXECUTE search INTO found USING q;
			recall := recall + (SELECT count(*) FROM unnest(found) d WHERE d <= truth[10]) / 10.0;
			EXECUTE search USING q;
			work := work + (SELECT rows + 20 * (distances + pages) FROM sketchnn_last_scan());
		END LOOP;
		recall := recall / (SELECT count(*) FROM queries);
	END $$});

my %operators = (l2 => '<->', cosine => '<=>', ip => '<#>', l1 => '<+>');
my ($model, $scale, $keys, $op);

sub value { return "value_of($_[0], $model, $scale)"; }
sub any_key { return 1 + int rand $keys; }

sub insert
{
	my ($count, $order) = @_;

	$keys += $count;
	return "INSERT INTO items SELECT key, 0, @{[ value('key') ]} FROM generate_series($keys - $count + 1, $keys) key ORDER BY $order";
}

sub repeated { return "DO \$\$ BEGIN FOR i IN 1 .. $_[0] LOOP $_[1]; COMMIT; END LOOP; END \$\$"; }
sub rewrite { return 'UPDATE items SET v = ' . value('key'); }

my %events = (
	burst => sub { insert(3000, 'key') },
	rollback => sub { 'BEGIN; ' . insert(2000, 'random()') . '; ROLLBACK' },
	'hot rows' => sub { repeated(400, 'UPDATE items SET views = views + 1 WHERE key IN (SELECT key FROM items ORDER BY key LIMIT 3)') },
	queue => sub {
		repeated(40, "DELETE FROM items WHERE key = ANY (ARRAY(SELECT key FROM items ORDER BY v $op @{[ value(any_key()) ]} LIMIT 10))")
	},
	'mass delete' => sub { "DELETE FROM items WHERE noise(key, @{[ any_key() ]}) < 0.2; " . insert(2000, 'random()') },
	scale => sub { $scale = 10**(int(rand 7) - 3); rewrite() },
	model => sub { $model++; rewrite() },
	vacuum => sub { 'VACUUM items' });

srand $seed;
foreach my $history (1 .. soak(4, 40))
{
	my $class = (sort keys %operators)[ $history % 4 ];
	my $spill = ($history + int($history / 4)) % 2 ? 'on' : 'off';
	my $index = "USING sketchnn (v real_${class}_ops) WITH (spill = $spill)";

	($model, $scale, $keys, $op) = (1, 1, 0, $operators{$class});

	my @first = (insert(6000, 'random()'), "CREATE INDEX items_v ON items $index");
	my @names = map { (sort keys %events)[ rand keys %events ] } 1 .. 5;
	my $story = "$class, spill $spill, after " . join ', ', @names;

	$node->safe_psql(
		'postgres', join ";\n", "SELECT setseed($seed / 1e6); DROP TABLE IF EXISTS items, fresh; TRUNCATE queries",
		'CREATE TABLE items (key int PRIMARY KEY, views int, v real[]); CREATE INDEX ON items (views)',
		(rand() < 0.5 ? @first : reverse @first), (map { $events{$_}->() } @names),
		"INSERT INTO queries SELECT @{[ value('100000 + 100 * n') ]} FROM generate_series(1, 60) n",
		"CREATE TABLE fresh AS TABLE items; CREATE INDEX ON fresh $index");

	my (undef, $fresh) = split /\|/, $node->safe_psql('postgres', "SELECT * FROM judge('fresh', '$op')");

	# Until VACUUM, searches score the dead rows that they have not met, and in so small a table nearly
	# all of them.  So where over a third are dead, the limit is on the work for each entry.
	my $bloat = $node->safe_psql('postgres', q{SELECT rows / (SELECT count(*)::float8 FROM items) FROM sketchnn_stats('items_v')});

	foreach my $case ([ 'SELECT', $bloat > 1.5 ? 2 * $bloat : 2, '' ], [ 'VACUUM items', 1.5, ', and VACUUM' ])
	{
		my ($step, $most, $told) = @$case;

		# A table this small would not spill by itself: its searches meet most rows twice.
		$most *= 1.25 if $spill eq 'on';

		$node->safe_psql('postgres', $step);

		my ($recall, $work) = split /\|/, $node->safe_psql('postgres', "SELECT recall, work, sketchnn_check('items_v') FROM judge('items', '$op')");

		cmp_ok($recall, '>=', 0.94, "recall, $story$told");
		cmp_ok($work / $fresh, '<=', $most, "work, $story$told");
		note sprintf '%.3f at %.2fx', $recall, $work / $fresh;
	}
}

done_testing();
