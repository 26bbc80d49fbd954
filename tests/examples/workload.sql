CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT, town TEXT);
CREATE TABLE purchase(id INTEGER PRIMARY KEY, customer INTEGER, cents INTEGER, note TEXT);

WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
INSERT INTO customer SELECT i, printf('customer %04d', i * 37 % 2003), 'town ' || (i % 5) FROM n;

WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
INSERT INTO purchase
SELECT i, 1 + i * 7919 % 2000, i * 131 % 9973, printf('%.*c', 1 + i % 200, char(97 + i % 26)) FROM n;

CREATE INDEX purchase_by_customer ON purchase(customer, cents);
CREATE INDEX customer_by_name ON customer(name);

UPDATE purchase SET note = upper(note) || note WHERE id % 7 = 0;
DELETE FROM purchase WHERE cents % 11 = 0;
VACUUM;

SELECT town, count(*), sum(cents), length(group_concat(note))
FROM purchase JOIN customer ON customer.id = purchase.customer GROUP BY town ORDER BY town;

SELECT name, sum(cents) AS spent
FROM purchase JOIN customer ON customer.id = purchase.customer
GROUP BY name ORDER BY spent DESC, name LIMIT 3;

PRAGMA integrity_check;
