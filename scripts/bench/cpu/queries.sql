create table event(id integer primary key, host integer, name text, size real);
with recursive counter(n) as (select 1 union all select n + 1 from counter where n < 150000)
insert into event select n, n * 7919 % 1000, printf('name-%d', n * 104729 % 50021), n % 977 / 7.0 from counter;
create index by_name on event(name);
select host, count(*), round(sum(size)) from event group by host order by 3 desc, 1 limit 3;
select count(*) from event a join event b on a.name = b.name where a.host < 300;
update event set size = size * 2 where name like '%77%';
select count(distinct name), round(max(size), 3) from event;
