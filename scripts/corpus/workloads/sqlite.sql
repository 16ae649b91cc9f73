-- B-trees, the planner, the sorter, triggers, windows, and the text, date and JSON functions.
PRAGMA foreign_keys = ON;
CREATE TABLE shop(id INTEGER PRIMARY KEY, name TEXT UNIQUE COLLATE NOCASE, opened TEXT);
CREATE TABLE sale(
    id INTEGER PRIMARY KEY, shop REFERENCES shop ON DELETE CASCADE, amount INT, price REAL, note TEXT);
CREATE TABLE audit(sale INT, delta INT, PRIMARY KEY (sale, delta)) WITHOUT ROWID;
CREATE TRIGGER audited AFTER UPDATE OF amount ON sale BEGIN
    INSERT OR IGNORE INTO audit VALUES (new.id, new.amount - old.amount);
END;

WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200)
INSERT INTO shop SELECT i, printf('Shop %03x %s', i * 37, char(913 + i % 17)),
    date('1999-12-31', printf('+%d days', i * 53)) FROM n;
WITH RECURSIVE n(i, r) AS (
    SELECT 1, 7 UNION ALL SELECT i + 1, (r * 1103515245 + 12345) % 2147483648 FROM n WHERE i < 6000)
INSERT INTO sale SELECT i, 1 + r / 256 % 200, (r - 1073741824) << (i % 5 * 4), r % 9973 / 8.0,
    hex(r) || substr(hex(zeroblob(3000)), 1, iif(i % 400, i % 40, 6000)) FROM n;
CREATE INDEX by_shop ON sale(shop, amount DESC);
CREATE INDEX by_note ON sale(substr(note, 1, 8)) WHERE amount > 0;
ANALYZE;

SELECT name, count(*), sum(amount), min(price), max(amount), round(avg(price), 3)
FROM shop JOIN sale ON sale.shop = shop.id GROUP BY name HAVING count(*) > 25 ORDER BY 3;
SELECT id, rank() OVER w, sum(amount) OVER (w ROWS 3 PRECEDING), lag(price) OVER w
FROM sale WHERE shop < 30 WINDOW w AS (PARTITION BY shop ORDER BY amount, id);
SELECT count(*) FROM sale WHERE note LIKE '%3_39%' OR note GLOB '*3[0-4]00*';
SELECT amount % 97 FROM sale WHERE id % 3 INTERSECT SELECT id FROM shop EXCEPT SELECT 5;
SELECT strftime('%Y %j %W %s', opened), julianday(opened), upper(name), unicode(substr(name, -1)),
    instr(name, '1'), replace(name, 'o', 'oo'), quote(CAST(name AS BLOB)) FROM shop;
SELECT key, value FROM json_each((SELECT json_group_object(id, json_array(amount, price, note))
    FROM sale WHERE id % 50 = 1));
SELECT 9223372036854775807 + id, -9223372036854775807 - id, 4611686018427387904 * id, -7 / id,
    -7 % id, 1 << id, -1 >> id, ~id, CAST(id || 'e17' AS NUMERIC), printf('%,d %.9g', id << 40, 1.0 / id)
FROM shop WHERE id < 70;

SAVEPOINT trial;
DELETE FROM sale WHERE id % 2;
ROLLBACK TO trial;
UPDATE sale SET amount = amount / 3, note = note || id WHERE id % 4 = 0;
DELETE FROM shop WHERE id % 7 = 0;
RELEASE trial;
ALTER TABLE sale RENAME COLUMN note TO remark;
VACUUM;
SELECT count(*), sum(delta) FROM audit;
SELECT count(*), sum(amount), sum(length(remark)) FROM sale;
PRAGMA integrity_check;
