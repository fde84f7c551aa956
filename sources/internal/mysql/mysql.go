// Package mysql reads tables of MySQL and MariaDB.
package mysql

// Shared is where the sources of one run meet. The zero value is ready to use.
type Shared struct{}
