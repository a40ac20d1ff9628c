# The SQL examples of the manual.
package SketchnnManual;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Utils;

our @EXPORT = qw(sql_blocks);

# The ```sql blocks of a page, in order, each a hash of "sql" and "line".  A block that follows the
# comment <!-- run by TEST on SERVER --> also has "test" and "server".
sub sql_blocks
{
	my ($page) = @_;
	my $text = slurp_file($page);
	my @blocks;

	while ($text =~ /(?:^<!-- run by (\S+) on ([^\n]*) -->\n+)?^ *```sql\n(.*?)^ *```$/gms)
	{
		my %block = (test => $1, server => $2, sql => $3);

		$block{line} = substr($text, 0, $-[3]) =~ tr/\n//;
		push @blocks, \%block;
	}
	return @blocks;
}

1;
