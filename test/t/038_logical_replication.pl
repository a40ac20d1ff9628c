# A publication of all tables does not carry pivot sets, so both sides can have their own.
use strict;
use warnings;

use SketchnnNode;
use Test::More;

my $publisher = start_node('publisher', allows_streaming => 'logical');
my $subscriber = start_node('subscriber');
my $sets = 'SELECT name, width, (SELECT count(*) FROM sketchnn_pivots) FROM sketchnn_pivot_sets';

sub train { return "SELECT sketchnn_train('$_[0]', 'items', 'v', $_[1]);"; }

$_->safe_psql('postgres', 'CREATE TABLE items (id int PRIMARY KEY, v real[]); CREATE INDEX ON items USING sketchnn (v)')
  for $publisher, $subscriber;
$publisher->safe_psql('postgres',
	'INSERT INTO items SELECT i, ARRAY[sin(i), cos(i)] FROM generate_series(1, 500) i;'
	  . train('copied', 2)
	  . 'CREATE PUBLICATION everything FOR ALL TABLES');
$subscriber->safe_psql('postgres',
	'CREATE SUBSCRIPTION copy CONNECTION $$' . $publisher->connstr('postgres') . '$$ PUBLICATION everything');
$subscriber->wait_for_subscription_sync($publisher, 'copy');
is($subscriber->safe_psql('postgres', $sets), '', 'the first copy brings no set');

$subscriber->safe_psql('postgres', train('photos', 3));
$publisher->safe_psql('postgres',
	train('photos', 2) . q{
	SELECT sketchnn_add_pivot('photos', '{0,1}', 1);
	SELECT sketchnn_add_pivot('photos', '{1,0}', 1);
	SELECT sketchnn_drop_pivots('photos');
	INSERT INTO items VALUES (501, '{5,5}')});
$publisher->wait_for_catchup('copy');
is($subscriber->safe_psql('postgres', $sets), 'photos|3|3', "the subscriber's set of the same name is untouched");
is($subscriber->safe_psql('postgres', q{SELECT id FROM items ORDER BY v <-> '{5,5}' LIMIT 1}),
	501, 'later rows arrive, and are indexed');

done_testing();
