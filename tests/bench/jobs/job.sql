-- Inserts, indexes, joins and aggregates, in memory.
CREATE TABLE item (id INTEGER PRIMARY KEY, kind INTEGER, name TEXT, note TEXT);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 120000)
INSERT INTO item
SELECT i, i * 7919 % 997, 'item-' || (i * 104729 % 120011), printf('%.*c', i % 120, 'n') FROM n;
CREATE INDEX item_name ON item (name);
SELECT count(*), sum(length(upper(a.name) || replace(b.note, 'nn', 'm')))
FROM item a JOIN item b ON b.name = 'item-' || a.id;
SELECT sum(length(names)) FROM (SELECT group_concat(name) AS names FROM item GROUP BY kind);
UPDATE item SET note = json_object('id', id, 'name', name) WHERE id % 3 = 0;
SELECT sum(json_extract(note, '$.id')) FROM item WHERE id % 3 = 0;
PRAGMA integrity_check;
