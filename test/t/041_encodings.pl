# An index on text counts characters in any server encoding.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use SketchnnNode;
use Test::More;

my $node = start_node('encodings');
my %alphabets = (LATIN1 => 'abéèÃ©', EUC_KR => 'ab한함국어', EUC_JP => 'abあいｱ丂');

foreach my $encoding (sort keys %alphabets)
{
	my $database = lc $encoding;

	$node->safe_psql('postgres',
		"CREATE DATABASE $database ENCODING '$encoding' LOCALE 'C' TEMPLATE template0");
	is( $node->safe_psql(
			$database,
			'SET client_encoding = UTF8; CREATE EXTENSION sketchnn;'
			  . slurp_file('sql/include/index_verdict.sql') . qq{
			CREATE TABLE words AS
				SELECT id, translate((id * 37)::text, '0123456789', '$alphabets{$encoding}') AS word
				FROM generate_series(1, 2000) id;
			CREATE INDEX ON words USING sketchnn (word);
			SELECT pg_temp.index_verdict('words', VARIADIC array_agg(format('word <~~> %L', word || 'a')))
			FROM words WHERE id % 400 = 0}),
		'agrees approximately',
		$encoding);
}

done_testing();
