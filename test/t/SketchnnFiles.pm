# The files of a stopped server's relations, as strings.
package SketchnnFiles;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Utils;

our @EXPORT = qw(relation_paths drop_from_kernel_cache read_bytes write_bytes page_kind pages_of_kind items_of PAGE);

use constant PAGE => 8192;

# The path of each table and index of the schema "public", by name.  The server must be running.
sub relation_paths
{
	my ($node) = @_;
	my $rows = $node->safe_psql(
		'postgres', q{
		SELECT relname, pg_relation_filepath(oid) FROM pg_class
		WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i')});

	return map { my ($name, $path) = split /\|/; ($name => $node->data_dir . "/$path") }
	  split /\n/, $rows;
}

# The next reads of all but the smallest relations wait for the disk.
sub drop_from_kernel_cache
{
	my ($node) = @_;

	return system_or_bail('find', $node->data_dir . '/base',
		qw(-type f -size +100k -exec sync {} ; -exec dd if={} iflag=nocache count=0 status=none ;));
}

sub read_bytes
{
	my ($path) = @_;

	open my $file, '<:raw', $path or die "$path: $!";
	local $/;
	return scalar <$file>;
}

sub write_bytes
{
	my ($path, $bytes) = @_;

	open my $file, '>:raw', $path or die "$path: $!";
	print $file $bytes;
	close $file or die "$path: $!";
	return;
}

# See src/index/storage/format.h.
sub page_kind
{
	my ($bytes, $block) = @_;

	return (qw(new meta items leaf ball unranked))[ unpack('L', substr $bytes, $block * PAGE + 20, 4) & 7 ];
}

sub pages_of_kind
{
	my ($bytes, $kind) = @_;

	return grep { page_kind($bytes, $_) eq $kind } 0 .. length($bytes) / PAGE - 1;
}

# The items of an index.  "pointer" and "at" are the offsets in the file of the line pointer and
# the item.
sub items_of
{
	my ($bytes) = @_;
	my @kinds = qw(none row nan null node blob fragment centroid);
	my @items;

	for my $block (pages_of_kind($bytes, 'items'), pages_of_kind($bytes, 'unranked'))
	{
		my $start = $block * PAGE;
		my $lower = unpack 'S', substr $bytes, $start + 12, 2;

		for (my $pointer = $start + 24; $pointer < $start + $lower; $pointer += 4)
		{
			my $word = unpack 'L', substr $bytes, $pointer, 4;
			my %item = (block => $block, pointer => $pointer, at => $start + ($word & 0x7FFF), size => $word >> 17);

			next unless $item{size};
			my ($kind, $chained) = unpack 'CC', substr $bytes, $item{at} + 6, 2;
			push @items, { %item, kind => $kinds[$kind], chained => $chained };
		}
	}
	return @items;
}

1;
