package ddl

import (
	"slices"
	"strings"
)

// The bits of sql_mode that matter here.
const (
	ansiQuotes         = 1 << 2
	noBackslashEscapes = 1 << 20
	strictTables       = 1<<21 | 1<<22
)

type tokenKind uint8

const (
	word tokenKind = iota
	quotedName
	literal
	symbol
)

type token struct {
	kind tokenKind
	text string
}

// tokens is the rest of a statement.
type tokens []token

func tokenize(sql string, mode uint64) (all tokens) {
	for len(sql) > 0 {
		switch first := sql[0]; {
		case first <= ' ':
			sql = sql[1:]
		case first == '#', len(sql) > 2 && sql[:2] == "--" && sql[2] <= ' ':
			_, sql, _ = strings.Cut(sql, "\n")
		case strings.HasPrefix(sql, "/*!"), strings.HasPrefix(sql, "/*M!"):
			// The server ran what such a comment holds, or it would have logged a plain one.
			_, sql, _ = strings.Cut(sql, "!")
			sql = strings.TrimLeft(sql, "0123456789")
		case strings.HasPrefix(sql, "*/"):
			sql = sql[2:]
		case strings.HasPrefix(sql, "/*"):
			_, sql, _ = strings.Cut(sql[2:], "*/")
		case first == '`', first == '"', first == '\'':
			t := token{kind: literal}
			if first == '`' || first == '"' && mode&ansiQuotes != 0 {
				t.kind = quotedName
			}
			t.text, sql = unquote(sql, t.kind == literal && mode&noBackslashEscapes == 0)
			all = append(all, t)
		case isLetter(first):
			size := 1
			for size < len(sql) && isLetter(sql[size]) {
				size++
			}
			all, sql = append(all, token{word, sql[:size]}), sql[size:]
		default:
			all, sql = append(all, token{symbol, sql[:1]}), sql[1:]
		}
	}
	return all
}

func isLetter(b byte) bool {
	return b >= 0x80 || b == '_' || b == '$' || b >= '0' && b <= '9' || b|0x20 >= 'a' && b|0x20 <= 'z'
}

var escapes = map[byte]string{'0': "\x00", 'b': "\b", 'n': "\n", 'r': "\r", 't': "\t", 'Z': "\x1a", '%': `\%`, '_': `\_`}

func unquote(sql string, backslashes bool) (text, rest string) {
	var out []byte
	for i := 1; i < len(sql); i++ {
		switch more := i+1 < len(sql); {
		case sql[i] == '\\' && backslashes && more:
			if i++; escapes[sql[i]] != "" {
				out = append(out, escapes[sql[i]]...)
				continue
			}
		case sql[i] == sql[0] && more && sql[i+1] == sql[0]:
			i++
		case sql[i] == sql[0]:
			return string(out), sql[i+1:]
		}
		out = append(out, sql[i])
	}
	return string(out), ""
}

// at tells whether one of some phrases of keywords and symbols comes next.
func (t tokens) at(phrases ...string) bool { return t.take(phrases...) }

// take moves past the first of the phrases that comes next.
func (t *tokens) take(phrases ...string) bool {
	for _, phrase := range phrases {
		words := strings.Split(phrase, " ")
		if len(*t) >= len(words) && slices.EqualFunc((*t)[:len(words)], words, token.is) {
			*t = (*t)[len(words):]
			return true
		}
	}
	return false
}

func (t token) is(keyword string) bool {
	return (t.kind == word || t.kind == symbol) && strings.EqualFold(t.text, keyword)
}

// next takes one token's text, or gives "" at the end.
func (t *tokens) next() (text string) {
	if len(*t) > 0 {
		text, *t = (*t)[0].text, (*t)[1:]
	}
	return text
}

// skip moves past one token, or past a bracket and its content, which it gives.
func (t *tokens) skip() (content tokens) {
	start, depth := *t, 0
	for len(*t) > 0 {
		if t.at("(") {
			depth++
		} else if t.at(")") {
			depth--
		}
		if t.next(); depth <= 0 {
			break
		}
	}
	if taken := len(start) - len(*t); taken > 1 {
		return start[1 : taken-1]
	}
	return nil
}

// find moves past one of the phrases, outside brackets, or else to the end.
func (t *tokens) find(phrases ...string) bool {
	for ; len(*t) > 0; t.skip() {
		if t.take(phrases...) {
			return true
		}
	}
	return false
}

// list splits at the commas outside brackets.
func (t tokens) list() (items []tokens) {
	for {
		start := t
		if !t.find(",") {
			return append(items, start)
		}
		items = append(items, start[:len(start)-len(t)-1])
	}
}
