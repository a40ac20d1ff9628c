# The SQL examples and the links of the manual.
package SketchnnManual;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(sql_blocks link_leads_somewhere);

# The ```sql blocks of a page, in order, each a hash of "sql" and "place".  A block that follows the
# comment <!-- run by TEST on SERVER --> also has "test" and "server".
sub sql_blocks
{
	my ($page) = @_;
	my $text = slurp_file($page);
	my @blocks;

	while ($text =~ /(?:^<!-- run by (\S+) on ([^\n]*) -->\n+)?^ *```sql\n(.*?)^ *```$/gms)
	{
		my %block = (test => $1, server => $2, sql => $3);

		$block{place} = "$page:" . substr($text, 0, $-[3]) =~ tr/\n//;
		push @blocks, \%block;
	}
	return @blocks;
}

sub link_leads_somewhere
{
	my ($page, $link) = @_;
	my ($name, $anchor) = split /#/, $link;
	my $file = $name eq '' ? $page : dirname($page) . "/$name";

	return -e $file
	  && (!defined $anchor || grep { lc =~ s/[^\w -]//gr =~ tr/ /-/r eq $anchor } slurp_file($file) =~ /^#+ (.*)$/gm);
}

1;
