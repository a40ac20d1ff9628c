# Random statements give the answers that they give without an index, but for the choice of rows
# where they ask for the nearest few.  SKETCHNN_STATEMENTS and SKETCHNN_SEED choose other runs.
use strict;
use warnings;

use File::Basename;
use List::Util 'min';
use SketchnnNode;
use SketchnnRows;
use SketchnnStatements;
use Test::More;

my $wanted = $ENV{SKETCHNN_STATEMENTS} // soak(1000, 100_000);
my $node = start_node('differential', settings => 'autovacuum = off');
my $has_pgvector = has_extension($node, 'vector');

plan skip_all => 'postgres_fdw is not installed' unless has_extension($node, 'postgres_fdw');

create_row_functions($node);
$node->safe_psql('postgres', 'CREATE EXTENSION sketchnn_vector CASCADE') if $has_pgvector;
$node->safe_psql('postgres', '\\i ' . dirname(__FILE__) . '/differential.sql',
	extra_params => [ '-v', 'socket=' . $node->host, '-v', 'port=' . $node->port ]);

srand($ENV{SKETCHNN_SEED} // 1);

my (%verdicts, @wrong);

for (my $done = 0; $done < $wanted; $done += 500)
{
	my @calls = map {
		'SELECT verdict('
		  . join(', ', map { defined $_ ? "\$q\$$_\$q\$" : 'NULL' } random_statement($has_pgvector)) . ");\n"
	} 1 .. min(500, $wanted - $done);

	for my $verdict (split /\n/, $node->safe_psql('postgres', join '', @calls))
	{
		my $call = shift @calls;

		$verdicts{$verdict}++;
		push @wrong, "$verdict: $call" if $verdict !~ /^right/;
	}
}

note explain \%verdicts;
is(scalar @wrong, 0, "$wanted statements are answered rightly") or diag @wrong[ 0 .. min(9, $#wrong) ];
cmp_ok($verdicts{right}, '>', 0.3 * $wanted, 'many use an index');
cmp_ok($verdicts{'right with late rows'}, '>', 0.01 * $wanted, 'some find rows late');
is($node->safe_psql('postgres', q{
	SELECT count(sketchnn_check(c.oid)) > 50 FROM pg_class c JOIN pg_am m ON m.oid = relam
	WHERE amname = 'sketchnn' AND relkind = 'i'}), 't', 'every index holds the rows of its table');

done_testing();
