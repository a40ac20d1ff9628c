# Tables of other access methods: a second name for the heap, and Citus's columnar if it is installed.
use strict;
use warnings;

use SketchnnNode;
use SketchnnRows;
use Test::More;

my $node = start_node('main');

sub sql { return $node->safe_psql('postgres', "SET client_min_messages = warning; $_[0]"); }

sub method_works
{
	my ($method) = @_;
	my $nearest = 'SELECT id FROM items WHERE id % 3 > 0 ORDER BY v <-> vector_of(0), id LIMIT 20';

	sql("CREATE TABLE items AS SELECT id, vector_of(id) AS v FROM generate_series(1, 3000) id;
		CREATE INDEX items_v ON items USING sketchnn (v);
		ALTER TABLE items SET ACCESS METHOD $method;
		INSERT INTO items SELECT id, vector_of(id) FROM generate_series(3001, 60000, 20) id;
		ANALYZE items");
	is(sql("SET sketchnn.recall = 1; SET enable_sort = off; $nearest; SELECT returned >= 20 FROM sketchnn_last_scan()"),
		sql("SET enable_indexscan = off; $nearest") . "\nt", "a search of a $method table finds the nearest rows");
	is(sql(q{SELECT sketchnn_check('items_v'), rows FROM sketchnn_stats('items_v')}), '|5850', 'its index is sound');
	cmp_ok(sql(q{SELECT recall FROM sketchnn_evaluate('items_v', queries => 20)}), '>', 0.9, 'and can be evaluated');
	sql('DROP TABLE items');
	return;
}

create_row_functions($node);
sql('CREATE ACCESS METHOD second_heap TYPE TABLE HANDLER heap_tableam_handler');
method_works('second_heap');

SKIP:
{
	skip 'citus_columnar is not installed', 3 unless has_extension($node, 'citus_columnar');
	$node->append_conf('postgresql.conf', "shared_preload_libraries = citus_columnar\ncolumnar.enable_custom_scan = off");
	$node->restart;
	sql('CREATE EXTENSION citus_columnar');
	method_works('columnar');
}

done_testing();
