# No random statement does much more work than without the index, or without the planner's additions.
use strict;
use warnings;

use File::Basename;
use List::Util 'min';
use SketchnnNode;
use SketchnnRows;
use Test::More;

# About two searches for ten rows: one before the passing rows are known, and one among them.
use constant ALLOWANCE => 2000;

my $wanted = $ENV{SKETCHNN_STATEMENTS} // soak(100, 1000);
my $node = start_node('plan_work', settings => "autovacuum = off\nshared_buffers = 128MB");

create_row_functions($node);
$node->safe_psql('postgres', '\\i ' . dirname(__FILE__) . '/plan_work.sql');
srand($ENV{SKETCHNN_SEED} // 1);

sub pick { return $_[ rand @_ ]; }

# @N of 1,000 rows pass each.
my @filters = (
	'true', 'score < @N', 'score + 0 < @N', 'score / 1 BETWEEN 0 AND @N', 'document < 10 * @N',
	'EXISTS (SELECT FROM documents d WHERE d.id = document AND owner < @N)',
	'NOT EXISTS (SELECT FROM documents d WHERE d.id = document AND owner >= @N)',
	'document IN (SELECT document FROM shares WHERE reader < @N)',
	'(document < 3 OR document IN (SELECT document FROM shares WHERE reader < @N))',
	'round((@D)::numeric, 1) < 2.5', '@D > 3.4');
my @joins = ('', '', map { "JOIN documents d ON d.id = document AND $_" } 'true', 'owner < @N', 'owner + 0 < @N');

sub random_statement
{
	my $text = sprintf 'SELECT c.id FROM %s c %s WHERE %s ORDER BY @D LIMIT %s',
	  pick(qw(plain plain plain parted viewed policed)), pick(@joins), pick(@filters),
	  pick(1, 10, 10, 10, 50, '10 OFFSET 10', '10 OFFSET 40');
	my $query = -1 - int rand 1000;

	$text =~ s/\@N/pick(0, 1, 5, 20, 100, 500, 990)/ge;
	return $text =~ s/\@D/v <-> vector_of($query, 36)/gr;
}

# The planner expects two rows of this join, and there are 400.
my $misjudged = 'SELECT c.id FROM parted c JOIN documents d ON d.id = document AND owner < 20 WHERE score / 1 BETWEEN 0 AND 990 '
  . 'ORDER BY v <-> vector_of(-478, 36) LIMIT 10 OFFSET 40';

my $edits = join '', map { "UPDATE $_ SET edits = edits + 1 WHERE id % 9 = 0;" } qw(bare.plain indexed.plain);

# With the share of the statements that may do twice the work.
my @histories = (
	[ 'no statistics', 'VACUUM', 0.12 ],
	[ 'fresh statistics, after HOT updates', "$edits ANALYZE", 0.05 ],
	[ 'stale statistics', 'UPDATE documents SET owner = owner * owner / 1000; UPDATE shares SET reader = 31 * sqrt(reader); VACUUM', 0.05 ]);

for my $history (@histories)
{
	my @statements = ($misjudged, map { random_statement() } 1 .. $wanted);
	my (@dear, @far_dearer);

	$node->safe_psql('postgres', $history->[1]);

	my @outcomes = split /\n/, $node->safe_psql('postgres', join '', map {
		"SELECT work_of('bare', true, s), work_of('indexed', false, s), work_of('indexed', true, s) FROM CAST(\$\$$_\$\$ AS text) s;\n"
	} @statements);
	my $gains = 0;

	for my $outcome (@outcomes)
	{
		my ($bare, $plain, $own) = split /\|/, $outcome;
		my $statement = shift @statements;
		my $report = sprintf '%d against %d and %d: %s', $own, $bare, $plain, $statement;

		push @dear, $report if $own > 2 * min($bare, $plain) + ALLOWANCE;
		push @far_dearer, $report if $own > 4 * min($bare, $plain) + 3 * ALLOWANCE;
		$gains += $own < $bare / 2;
	}
	note scalar @dear, ' over twice and ', scalar @far_dearer, ' over four times';
	cmp_ok(scalar @far_dearer, '<=', 0.001 * $wanted, "at most one plan in 1,000 does four times the work, with $history->[0]")
	  or diag join "\n", @far_dearer;
	cmp_ok(scalar @dear, '<=', $history->[2] * $wanted, 'few do twice the work') or diag join "\n", @dear;
	cmp_ok($gains, '>', 0.2 * $wanted, 'and many gain from the index');
}

done_testing();
