# Indexes, values and pivot sets that were stored in each format version still work.
use strict;
use warnings;

use Config;
use File::Basename;
use IO::Uncompress::Gunzip 'gunzip';
use Test::More;

use SketchnnFiles;
use SketchnnNode;

plan skip_all => 'the files are of a little-endian 64-bit server'
  if $Config{byteorder} ne '12345678' || $Config{ptrsize} != 8;

my $node = start_node('main', no_data_checksums => 1);
my %distances = (
	l2 => 'v <-> vector_of(-1)',
	cosine_flat => 'v <=> vector_of(-1)',
	inner_product => q{v[1:3] <#> '{1,2,3}'},
	bytes_l1 => 'bytes <+> substr(hash_of(-1), 1, 33)',
	edit => q{word <~~> 'éabc12'},
	hamming => 'bits <-> sketch_of(-1)',
	packed => 'long_of(id, 0.3) <-> long_of(-1, 0.3)',
	spilled => 'long_of(id, 0.9) <-> long_of(-1, 0.9)',
	keyed => 'long_of(id, 0.7) <=> long_of(-1, 0.7)');

sub sql { return $node->safe_psql('postgres', shift); }

# Returns the names of the indexes.
sub put_in_place
{
	my ($fixture) = @_;

	sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE EXTENSION sketchnn');
	sql(read_bytes("$fixture/tables.sql"));

	my %paths = relation_paths($node);
	my @indexes = split /\n/, sql("SELECT indexname FROM pg_indexes WHERE tablename = 'items' ORDER BY 1");

	$node->stop;
	for my $name ('stored_values', @indexes)
	{
		gunzip("$fixture/$name.gz" => \my $file) or die "cannot read $name.gz";

		# Another server's positions in the WAL, and its checksums, mean nothing here.
		substr($file, $_ * PAGE, 10) = "\0" x 10 for 0 .. length($file) / PAGE - 1;
		write_bytes($paths{$name}, $file);
	}
	$node->start;
	return @indexes;
}

sub indexes_work
{
	my ($version, $when, @indexes) = @_;

	for my $index (@indexes)
	{
		my $distance = $distances{$index};
		my $rows = "SELECT $distance FROM items" . ($index eq 'l2' ? '' : ' WHERE id % 3 = 0');

		is(sql("SELECT sketchnn_check('$index'), format_version, leaves > 1 FROM sketchnn_stats('$index')"),
			"|$version|t", "$index is sound $when");
		is(sql("SET enable_sort = off; SET sketchnn.recall = 1; $rows ORDER BY 1 LIMIT 20;
				SELECT returned >= 20 FROM sketchnn_last_scan()"),
			sql("SET enable_indexscan = off; $rows ORDER BY 1 LIMIT 20") . "\nt", "$index finds the nearest rows $when");
	}
	cmp_ok(sql(q{SELECT recall FROM sketchnn_evaluate('l2', queries => 30)}), '>', 0.9, "the recall holds $when");
	return;
}

for my $version (1 .. 3)
{
	my $fixture = dirname(__FILE__) . "/../fixture/v$version";
	my @indexes = put_in_place($fixture);

	indexes_work($version, "as stored in version $version", @indexes);
	sql('CALL add_items(1301, 2000); DELETE FROM items WHERE id % 7 = 0; VACUUM items');
	indexes_work($version, 'after changes', @indexes);

	is(sql('SELECT *, sketch_set_coding(members) FROM stored_values ORDER BY coding'),
		sql('SELECT *, coding FROM new_values ORDER BY coding'), 'sketches and sketch sets read as before');
	is($node->safe_psql('postgres', "SET client_min_messages = error; COPY sketchnn_pivot_dump FROM STDIN;\n"
			. read_bytes("$fixture/pivots.tsv") . "\\.\nTABLE pivot_sketches") . "\n",
		read_bytes("$fixture/pivot_sketches.txt"), 'pivot sets give the same sketches');
}

done_testing();
