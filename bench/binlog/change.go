package main

import (
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

const stores = 8

// shop is the database as bench/mysql.py fills it, with the IDs of orders and customers from 1.
type shop struct {
	db                *sql.DB
	orders, customers int
}

func (s shop) newOrder(random *rand.Rand, id, store int) string {
	return fmt.Sprintf("(%d, %d, %d, 'placed', %d, %d.%02d, 'leave it at door %d', '2025-01-01' + INTERVAL %d SECOND)",
		id, 1+random.IntN(s.customers), store, 1+random.IntN(9), random.IntN(500), random.IntN(100), random.IntN(1000), id)
}

// advance changes every order that it meets: it moves it on to another group, and reprices it.
const advance = "UPDATE orders SET status = status % 4 + 1, amount = amount + 0.25 WHERE id IN "

// transact runs statements as one transaction, and calls beforeCommit once only that is left.
func (s shop) transact(beforeCommit func(), statements ...string) error {
	tx, err := s.db.Begin()
	if err != nil {
		return err
	}
	for _, statement := range statements {
		if _, err := tx.Exec(statement); err != nil {
			return errors.Join(err, tx.Rollback())
		}
	}
	beforeCommit()
	return tx.Commit()
}

// change inserts, updates and deletes orders. It picks the old ones evenly from the whole table.
func (s shop) change(changes int) (figures, error) {
	const inserts, updates, deletes, size = 40, 50, 10, 100
	if changes%size != 0 || s.orders < size {
		return nil, fmt.Errorf("the changes must be a multiple of %[1]d, and the orders at least %[1]d", size)
	}
	random, ids := rand.New(rand.NewPCG(1, 1)), make([]int, s.orders)
	for i := range ids {
		ids[i] = i + 1
	}
	// pick moves distinct IDs to the end of ids, and lists them.
	pick := func(count int) string {
		list := make([]string, count)
		for i := range list {
			last := len(ids) - 1 - i
			other := random.IntN(last + 1)
			ids[other], ids[last] = ids[last], ids[other]
			list[i] = strconv.Itoa(ids[last])
		}
		return "(" + strings.Join(list, ",") + ")"
	}
	newest := s.orders
	for range changes / size {
		update, remove := advance+pick(updates), "DELETE FROM orders WHERE id IN "+pick(deletes)
		ids = ids[:len(ids)-deletes]
		rows := make([]string, inserts)
		for i := range rows {
			newest++
			ids, rows[i] = append(ids, newest), s.newOrder(random, newest, random.IntN(stores))
		}
		if err := s.transact(func() {}, update, remove, "INSERT INTO orders VALUES "+strings.Join(rows, ",")); err != nil {
			return nil, err
		}
	}
	return figures{"inserts": inserts, "updates": updates, "deletes": deletes}, nil
}
