# Every SQL example in the manual runs: each page top to bottom, in one session of a new database.
use strict;
use warnings;

use List::Util 'first';
use PostgreSQL::Test::Utils;
use SketchnnManual;
use SketchnnNode;
use Test::More;

my $node = start_node('manual');
my $has_pgvector = has_extension($node, 'vector');
my $create_extension = qr/CREATE EXTENSION (?:IF NOT EXISTS )?/i;

foreach my $page (glob '*.md doc/*.md')
{
	my @blocks = sql_blocks($page);

	foreach my $block (grep { $_->{test} } @blocks)
	{
		like(slurp_file($block->{test}), qr/\Q$page\E/,
			"$page:$block->{line} is left to $block->{test}");
	}
	@blocks = grep { !$_->{test} } @blocks;

	my $needs_pgvector =
	  first { $blocks[$_]{sql} =~ /$create_extension(sketchnn_)?vector\b/ } 0 .. $#blocks;
	if (defined $needs_pgvector && !$has_pgvector)
	{
		diag "$page is skipped from line $blocks[$needs_pgvector]{line}: pgvector is not installed";
		splice @blocks, $needs_pgvector;
	}
	next unless @blocks;

	my $database = $page =~ s/\W/_/gr;
	my $script = join '', map { "\\warn $page:$_->{line}\n$_->{sql}" } @blocks;

	$node->safe_psql('postgres', qq(CREATE DATABASE "$database"));
	$node->safe_psql($database, 'CREATE EXTENSION sketchnn')
	  unless $script =~ /${create_extension}sketchnn\b/;

	my ($status, undef, $messages) = $node->psql($database, $script);
	is($status, 0, "$page: " . @blocks . ' examples run') or diag $messages;
}

done_testing();
