# What pg_regress cannot try of the types: binary input, other encodings, and cancelling.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('types');
my $file = $node->basedir . '/value.bin';

# Reads bytes as a value of a type, by binary COPY; returns its text, or the error.
sub receive
{
	my ($type, $hex) = @_;
	my (undef, $out, $err) = $node->psql(
		'postgres', qq{
		\\set VERBOSITY verbose
		COPY (SELECT decode('$hex', 'hex')) TO '$file' (FORMAT binary);
		CREATE TEMP TABLE received (value $type);
		COPY received FROM '$file' (FORMAT binary);
		TABLE received});

	return $out . $err;
}

for my $case (
	[ 'sketch', '0000 0009 0301', qr/^100000011$/ ],
	[ 'sketch(8)', '0000 0009 0301', qr/22026: sketch length 9/ ],
	[ 'sketch', '0001 0009 0301', qr/0A000: unsupported sketch format version 1/ ],
	[ 'sketch', '0000 0009 0303', qr/22P03: unused bits/ ],
	[ 'sketch', '0000 0009 03', qr/22P03: invalid length/ ],
	[ 'sketch', '0000 0000', qr/22P03: invalid length/ ],
	[ 'sketch', '0000 1001' . '00' x 513, qr/22P03: invalid length/ ],
	[ 'sketchset', '00000500 00000004 a20a', qr/^\{00000,00010,00110,10000\}$/ ],
	[ 'sketchset', '00000000 00000000', qr/^\{\}$/ ],
	[ 'sketchset', '00020200 00000002 00000005', qr/^wah:\{00,10\}$/ ],
	[ 'sketchset', '01000500 00000004 a20a', qr/0A000: unsupported sketchset format version 1/ ],
	[ 'sketchset', '000005', qr/22P03.*header is cut short/s ],
	[ 'sketchset', '00030500 00000004 a20a', qr/22P03.*coding is unknown/s ],
	[ 'sketchset', '00004100 00000004 a20a', qr/22P03.*width is out of range/s ],
	[ 'sketchset', '00022000 ffffffff ffffffff', qr/22P03.*count is out of range/s ],
	[ 'sketchset', '00000502 00000004 a20a', qr/22P03.*padding is invalid/s ],
	[ 'sketchset', '00000400 00000004 a20a', qr/22P03.*too large for the width/s ],
	[ 'sketchset', '00000500 00000005 a20a', qr/22P03.*code is cut short/s ],
	[ 'sketchset', '00000500 00000003 a20a', qr/22P03.*goes on after/s ],
	[ 'sketchset', '00020200 00000001 00000005', qr/22P03.*goes on after/s ],
	[ 'sketchset', '00020200 00000001 80000000', qr/22P03.*fill is empty/s ])
{
	my ($type, $hex, $expected) = @$case;

	like(receive($type, $hex), $expected, "$type from " . substr($hex, 0, 30));
}

my %alphabets = (
	UTF8 => 'abé한함😀😁',
	LATIN1 => 'abéèÃ©',
	EUC_KR => 'ab한함국',
	EUC_JP => 'abあいｱ丂',
	SQL_ASCII => 'abé한');

SKIP:
{
	skip 'fuzzystrmatch is not installed', 2 * keys %alphabets
	  unless has_extension($node, 'fuzzystrmatch');
	for my $encoding (sort keys %alphabets)
	{
		my $letters = join ',', map { "'$_'" } $alphabets{$encoding} =~ /.[\x80-\xbf]*/g;
		my $database = lc $encoding;

		$node->safe_psql('postgres',
			"CREATE DATABASE $database ENCODING '$encoding' LOCALE 'C' TEMPLATE template0");
		is( $node->safe_psql(
				$database, qq{
			SET client_encoding = UTF8;
			CREATE EXTENSION sketchnn;
			CREATE EXTENSION fuzzystrmatch;
			WITH strings AS MATERIALIZED (
				SELECT (SELECT coalesce(string_agg(letters[1 + abs(hashint4(n * 100 + i)) %
									(CASE n % 3 WHEN 0 THEN 2 ELSE cardinality(letters) END)], ''), '')
						FROM generate_series(1, n) i) AS s
				FROM generate_series(0, 79) n, (SELECT ARRAY[$letters] AS letters) alphabet)
			SELECT count(*) FROM strings a, strings b WHERE a.s <~~> b.s = levenshtein(a.s, b.s)}),
			80 * 80,
			"edit distance agrees with fuzzystrmatch in $encoding");

		my (undef, undef, $error) =
		  $node->psql($database, "SET client_encoding = UTF8; SELECT sketchnn_array('[1, ' || concat($letters))");
		like($error, qr/column 5 reads "$alphabets{$encoding}"/,
			"sketchnn_array quotes its input in $encoding");
	}
}

# It would take hours to finish.
my (undef, undef, $error) = $node->psql(
	'postgres',
	"SET statement_timeout = '300ms'; SELECT repeat('ab', 1e7::int) <~~> repeat('cd', 1e7::int)",
	timeout => $PostgreSQL::Test::Utils::timeout_default);
like($error, qr/statement timeout/, 'edit distance can be cancelled');

done_testing();
