# Every SQL example in the manual runs: each page top to bottom, in one session of a new database.
# A page that begins with <!-- continues PAGE --> runs after that one.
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
			"$block->{place} is left to $block->{test}");
	}
	@blocks = grep { !$_->{test} } @blocks;
	unshift @blocks, sql_blocks($1) if slurp_file($page) =~ /\A<!-- continues (\S+) -->/;

	my $needs_pgvector =
	  first { $blocks[$_]{sql} =~ /$create_extension(sketchnn_)?vector\b/ } 0 .. $#blocks;
	if (defined $needs_pgvector && !$has_pgvector)
	{
		diag "$page is skipped from $blocks[$needs_pgvector]{place}: pgvector is not installed";
		splice @blocks, $needs_pgvector;
	}
	next unless @blocks;

	my $database = $page =~ s/\W/_/gr;
	my $script = join '', map { "\\warn $_->{place}\n$_->{sql}" } @blocks;

	$node->safe_psql('postgres', qq(CREATE DATABASE "$database"));
	$node->safe_psql($database, 'CREATE EXTENSION sketchnn')
	  unless $script =~ /${create_extension}sketchnn\b/;

	my ($status, undef, $messages) = $node->psql($database, $script);
	is($status, 0, "$page: " . @blocks . ' examples run') or diag $messages;
}

foreach my $page (glob '*.md doc/*.md')
{
	my @broken = grep { !link_leads_somewhere($page, $_) } slurp_file($page) =~ /\]\(([^)\s]+)\)/g;

	is("@broken", '', "$page: its links lead somewhere");
}

done_testing();
