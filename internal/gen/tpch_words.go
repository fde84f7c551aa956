package gen

import "strings"

// The value domains of TPC-H.
var (
	regions = []string{"AFRICA", "AMERICA", "ASIA", "EUROPE", "MIDDLE EAST"}
	nations = []struct {
		name   string
		region int64
	}{
		{"ALGERIA", 0}, {"ARGENTINA", 1}, {"BRAZIL", 1}, {"CANADA", 1}, {"EGYPT", 4},
		{"ETHIOPIA", 0}, {"FRANCE", 3}, {"GERMANY", 3}, {"INDIA", 2}, {"INDONESIA", 2},
		{"IRAN", 4}, {"IRAQ", 4}, {"JAPAN", 2}, {"JORDAN", 4}, {"KENYA", 0},
		{"MOROCCO", 0}, {"MOZAMBIQUE", 0}, {"PERU", 1}, {"CHINA", 2}, {"ROMANIA", 3},
		{"SAUDI ARABIA", 4}, {"VIETNAM", 2}, {"RUSSIA", 3}, {"UNITED KINGDOM", 3}, {"UNITED STATES", 1},
	}

	segments     = []string{"AUTOMOBILE", "BUILDING", "FURNITURE", "HOUSEHOLD", "MACHINERY"}
	priorities   = []string{"1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECIFIED", "5-LOW"}
	instructions = []string{"COLLECT COD", "DELIVER IN PERSON", "NONE", "TAKE BACK RETURN"}
	shipModes    = []string{"AIR", "FOB", "MAIL", "RAIL", "REG AIR", "SHIP", "TRUCK"}
	returnFlags  = []string{"A", "R"}

	grades         = []string{"ECONOMY", "LARGE", "MEDIUM", "PROMO", "SMALL", "STANDARD"}
	finishes       = []string{"ANODIZED", "BRUSHED", "BURNISHED", "PLATED", "POLISHED"}
	metals         = []string{"BRASS", "COPPER", "NICKEL", "STEEL", "TIN"}
	containerSizes = []string{"JUMBO", "LG", "MED", "SM", "WRAP"}
	containerKinds = []string{"BAG", "BOX", "CAN", "CASE", "DRUM", "JAR", "PACK", "PKG"}

	colours = strings.Fields(`almond antique aquamarine azure beige bisque black blanched blue blush brown
		burlywood burnished chartreuse chiffon chocolate coral cornflower cornsilk cream cyan dark deep dim
		dodger drab firebrick floral forest frosted gainsboro ghost goldenrod green grey honeydew hot indian
		ivory khaki lace lavender lawn lemon light lime linen magenta maroon medium metallic midnight mint
		misty moccasin navajo navy olive orange orchid pale papaya peach peru pink plum powder puff purple
		red rose rosy royal saddle salmon sandy seashell sienna sky slate smoke snow spring steel tan thistle
		tomato turquoise violet wheat white yellow`)
)

// sentence holds the choices for each word of a comment. Its adjectives and nouns include those
// that query 13 may search for.
var sentence = [][]string{
	strings.Fields("special pending unusual express final regular bold even silent quiet careful idle"),
	strings.Fields("packages requests accounts deposits ideas crates pallets invoices ledgers parcels"),
	strings.Fields("sleep wait wake drift gather linger travel settle arrive vanish"),
	strings.Fields("quickly slowly carefully quietly boldly evenly finally rarely"),
	strings.Fields("above across after against along among behind beside near under"),
	strings.Fields("docks. depots. bridges. markets; harbors, counters. shelves! borders."),
}
