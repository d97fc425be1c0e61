"""Cases whose sites cannot do what the first enterprise plan asks, small enough to follow by hand."""

from paper import COMPANY

LINE = "site,line,task,batch_size,cycle_hours,batch_cost"
ORE_AT_HAND = COMPANY | {"storage": "site,material,on_demand; plant,ore,yes"}

# Each line has time for two batches, and the one crew for two in all.
TWO_LINES = ORE_AT_HAND | {
    "line_tasks": f"{LINE}; plant,L,press,10,100,20; plant,M,press,10,100,21",
    "resources": "site,resource,capacity; plant,crew,1",
    "resource_use": "site,equipment,task,resource,fixed; plant,L,press,crew,1; plant,M,press,crew,1",
    "demand": "site,material,date,quantity; shop,pill,2027-01-05,40",
}

# The same crew, between pills that earn 80 a batch and gel that earns 40.
TWO_PRODUCTS = TWO_LINES | {
    "materials": "material; ore; pill; gel",
    "recipes": COMPANY["recipes"] + "; melt,gel,1",
    "line_tasks": f"{LINE}; plant,L,press,10,100,20; plant,M,melt,10,100,20",
    "resource_use": "site,equipment,task,resource,fixed; plant,L,press,crew,1; plant,M,melt,crew,1",
    "lanes": COMPANY["lanes"] + "; plant,shop,gel",
    "prices": COMPANY["prices"] + "; plant,shop,gel,6",
    "demand": "site,material,date,quantity; shop,pill,2027-01-05,20; shop,gel,2027-01-05,20",
}

# Ore comes on day 5 of the second interval, and the pills go on to a depot as that ends.
CHAIN = COMPANY | {
    "settings": COMPANY["settings"] | {"intervals": 3},
    "sites": COMPANY["sites"] + "; depot,distribution,AA",
    "lanes": "origin,destination,material,lead_days; mine,plant,ore,5; plant,depot,pill,2; depot,shop,pill,0",
    "prices": "origin,destination,material,low; mine,plant,ore,1; plant,depot,pill,5; depot,shop,pill,10",
    "demand": "site,material,date,quantity; shop,pill,2027-01-25,20",
}

# The line would start batches at 0 and 100, to end by 200. Its unit needs 120 hours for each.
SLOW_UNIT = ORE_AT_HAND | {
    "unit_tasks": "site,unit,task,fixed_hours,max_batch; plant,U,press,120,10",
    "demand": "site,material,date,quantity; shop,pill,2027-01-05,20",
}

# One plant feeds another, both lose hours to changeovers, and several orders fall in one interval.
TWO_STAGES = {
    "settings": COMPANY["settings"] | {"intervals": 4},
    "sites": "site,kind,country; mine,supplier,AA; mill,primary,AA; plant,secondary,AA; shop,market,AA",
    "materials": "material; ore; fine; coarse; pill; gel",
    "recipes": "task,material,ratio; grind,ore,-1; grind,fine,1; crush,ore,-1; crush,coarse,1; "
    "press,fine,-1; press,pill,1; melt,coarse,-1; melt,gel,1",
    "line_tasks": f"{LINE}; mill,K,grind,10,25,5; mill,K,crush,10,30,5; "
    "plant,L,press,10,30,10; plant,L,melt,10,20,10",
    "changeovers": "site,equipment,from_task,to_task,hours,cost; mill,K,grind,crush,40,3; "
    "mill,K,crush,grind,20,3; plant,L,press,melt,35,2; plant,L,melt,press,30,2",
    "storage": "site,material,on_demand,holding_cost; mill,ore,yes,; mill,fine,,0.1; mill,coarse,,0.1; "
    "plant,fine,,0.2; plant,coarse,,0.2; plant,pill,,0.3; plant,gel,,0.3",
    "lanes": "origin,destination,material,lead_days; mill,plant,fine,1; mill,plant,coarse,1; "
    "plant,shop,pill,0; plant,shop,gel,0",
    "prices": "origin,destination,material,low; mill,plant,fine,2; mill,plant,coarse,2; "
    "plant,shop,pill,10; plant,shop,gel,8",
    "tax_rates": COMPANY["tax_rates"],
    "demand": "site,material,date,quantity; shop,pill,2027-01-15,30; shop,gel,2027-01-15,40; "
    "shop,pill,2027-01-17,20; shop,pill,2027-01-25,50; shop,gel,2027-01-25,50; shop,pill,2027-02-05,60; "
    "shop,gel,2027-02-05,30",
}


def with_settings(case, **settings):
    return case | {"settings": case["settings"] | settings}
