package gen

import "strings"

const prepaid = "Debit (Prepaid)"

var cardProducts = []struct {
	brand, kind string
	percent     int
}{
	{"Mastercard", "Debit", 36}, {"Visa", "Debit", 22}, {"Visa", "Credit", 13}, {"Mastercard", "Credit", 10},
	{"Amex", "Credit", 7}, {"Mastercard", prepaid, 6}, {"Discover", "Credit", 3}, {"Visa", prepaid, 3},
}

// cardPrefixes are followed by 13 digits.
var cardPrefixes = map[string]string{"Mastercard": "552", "Visa": "434", "Amex": "37", "Discover": "601"}

type merchantCategory struct {
	code        int64
	description string
	// dollars is the mean payment, and risk multiplies the odds of fraud.
	dollars, risk float64
}

// merchantCategories has the commonest first.
var merchantCategories = []merchantCategory{
	{5411, "Groceries", 28, 0.5}, {5499, "Convenience Stores", 14, 0.5}, {5541, "Fuel Stations", 36, 0.5},
	{5812, "Restaurants", 27, 1}, {5912, "Pharmacies", 45, 1}, {4784, "Road Tolls", 30, 0.3},
	{5300, "Warehouse Clubs", 62, 3}, {4829, "Wire Transfers", 90, 5}, {4121, "Taxis", 24, 1},
	{5814, "Fast Food", 16, 1}, {7538, "Car Repair", 54, 0.3}, {5311, "Department Stores", 57, 6},
	{4900, "Electricity, Gas, Water", 113, 0.2}, {5310, "Discount Stores", 34, 5}, {5813, "Bars", 25, 1},
	{5942, "Bookshops", 25, 1}, {4814, "Telephone Services", 113, 2}, {5211, "Building Supplies", 62, 2},
	{7832, "Cinemas", 24, 1}, {5921, "Liquor Stores", 25, 1}, {7230, "Hairdressers", 22, 0.5},
	{7011, "Hotels, Motels, Resorts", 150, 2}, {5651, "Clothing", 72, 4}, {7996, "Amusement Parks", 48, 3},
	{6300, "Insurance", 230, 0.2}, {8011, "Doctors", 120, 0.2}, {4722, "Travel Agents", 190, 3},
	{5815, "Digital Media", 30, 8}, {7995, "Betting", 55, 6}, {4511, "Airlines", 430, 3},
	{5732, "Electronics", 160, 20}, {5094, "Gems and Precious Metals", 140, 20}, {5045, "Computers", 145, 20},
}

// paymentErrors are CSV fields.
var paymentErrors = []string{
	"Insufficient Balance", "Bad PIN", "Technical Glitch", "Bad Card Number", "Bad Expiration", "Bad CVV", "Bad Zipcode",
	`"Bad PIN,Insufficient Balance"`, `"Bad PIN,Technical Glitch"`,
}

var (
	townPrefixes = []string{"", "New ", "North ", "South ", "East ", "West ", "Port ", "Fort ", "Lake ", "Mount "}
	townStems    = strings.Fields(`Alder Ash Bay Bear Birch Bright Brook Cedar Clay Clear Cold Deer Eagle Elm Fair Fern
		Fox Glen Gold Green Hazel High Hill Iron King Long Maple Marsh Mill Moss Oak Pine Red River Rock Rose Salt Sand
		Silver Spring Star Stone Sun Thorn Water White Willow Wind Wolf Wood`)
	townEndings = strings.Fields(`bank borough bridge burg bury crest dale field ford gate grove ham haven hurst land
		mont ridge side stead ton town vale view ville wick`)
	streetKinds = strings.Fields("Street Avenue Lane Drive Boulevard")
	usStates    = strings.Fields(`CA TX NY FL OH IL NC PA MI GA NJ IN WA TN VA AZ MA MO WI MD MN AL SC LA KY CO OR OK IA CT
		AR MS KS NV NM UT NE WV ID HI ME NH RI MT DE SD ND VT WY AK DC`)
	countries = []string{"Mexico", "Canada", "Italy", "United Kingdom", "Germany", "France", "Japan", "Spain", "India", "Brazil"}
)
